"""A simulated residential feeder with rooftop PV. Nothing here was measured."""

import numpy as np

from phasecast_edge.arrays import Floats, Mask
from phasecast_edge.grid import DAY, HOUR
from phasecast_trainer.history.history import History

START = 1_772_409_600
"""Monday 2026-03-02 00:00 UTC. The simulated feeder's local clock is UTC."""

_PV_PEAK = 6.5  # MW under a clear sky at noon, well above the demand then


def simulate_feeder(days: int, interval: int = 900, seed: int = 0) -> History:
    """Net load in MW: morning and evening peaks, later mornings at weekends, and reverse flow on sunny noons.

    Each source of chance has a stream of its own, so a longer history with the same seed starts with the shorter.
    """
    elapsed = interval * np.arange(1, days * DAY // interval + 1)
    hour, weekend = elapsed % DAY / HOUR, elapsed // DAY % 7 >= 5
    weather, passing, habits, noise = np.random.default_rng(seed).spawn(4)

    def drift(rng: np.random.Generator, hours: float) -> Floats:
        return _drift(rng, len(elapsed), hours * HOUR / interval)

    demand = _demand(hour, weekend) * (1 + 0.035 * drift(habits, 5))
    clearness = 1 / (1 + np.exp(-(1.6 + 1.0 * drift(weather, 30) + 0.35 * drift(passing, 1))))
    sun = np.sin(np.pi * np.clip((hour - 6) / 12.5, 0, 1)).clip(0) ** 1.8
    load = demand - _PV_PEAK * sun * clearness + noise.normal(0, 0.04, len(elapsed))
    return History(START + interval, interval, load.round(3), unit="MW")


def _demand(hour: Floats, weekend: Mask) -> Floats:
    def bump(centre: float, width: float) -> Floats:
        distance = (hour - centre + 12) % 24 - 12
        height: Floats = np.exp(-0.5 * (distance / width) ** 2)
        return height

    morning = np.where(weekend, 1.7 * bump(9.0, 1.5), 2.6 * bump(7.25, 1.0))
    evening = np.where(weekend, 3.6, 4.2) * bump(19.0, 1.7)
    demand: Floats = 2.9 - 0.7 * bump(3.5, 2.2) + 0.7 * bump(13.0, 3.0) + morning + evening
    return demand


def _drift(rng: np.random.Generator, count: int, memory: float) -> Floats:
    """Noise of unit variance that forgets itself over `memory` slots."""
    kept = np.exp(-1 / memory)
    values = rng.normal(size=count)
    for i in range(1, count):
        values[i] = kept * values[i - 1] + np.sqrt(1 - kept**2) * values[i]
    return values
