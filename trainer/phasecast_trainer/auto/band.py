"""Intervals that follow the conditions."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.core.scoring import TAIL
from phasecast_trainer.algorithms.adam import BATCH, train_adam
from phasecast_trainer.algorithms.network import Network, random_network
from phasecast_trainer.auto.candidates import Examples
from phasecast_trainer.auto.columns import CONDITIONS, DEPARTURE
from phasecast_trainer.auto.ensemble import Ensemble
from phasecast_trainer.auto.linear_model import FROM_LINEAR
from phasecast_trainer.model_base.interface import Reads, Window
from phasecast_trainer.tracing.blocks import run_network

_INPUTS = (*FROM_LINEAR, *DEPARTURE, *CONDITIONS)
_ROWS = 60_000
_LOG_LIMIT = 4.0


@dataclass(frozen=True)
class ConditionalBand:
    """A small network gives the logarithm of the distance down to p10 and up to p90, so neither can cross.

    It learns from the ensemble's errors on its own training rows, which are too small. `stretch[step, side]` makes
    up for that, and comes from the hold-out.
    """

    ensemble: Ensemble
    read: Ints
    network: Network
    stretch: Floats

    @classmethod
    def fit(cls, ensemble: Ensemble, examples: Examples, rng: np.random.Generator) -> "ConditionalBand":
        standardised, change, _, columns = examples.first(_ROWS)
        read = columns.find(*_INPUTS)
        beyond = (change - ensemble.change(standardised)) * np.array([-1, 1])

        def slope(batch: Ints, logarithms: Floats) -> Floats:
            # The pinball loss divided by the width, so that quiet nights count as much as cloudy noons.
            missed = beyond[batch] > np.exp(np.clip(logarithms, -_LOG_LIMIT, _LOG_LIMIT))
            slopes: Floats = (TAIL - missed) * (missed | (logarithms > -_LOG_LIMIT))
            return slopes

        network = random_network((len(read), 24, 2), "rectified", rng)
        network.biases[-1][:] = np.log(1.5)
        steps, noise = int(np.clip(6 * len(beyond) // BATCH, 300, 1400)), np.full(len(read), 0.15)
        train_adam(network, standardised.rows[:, read], slope, rng, steps=steps, noise=noise, decay=0.3)
        return cls(ensemble, read, network, np.ones((ensemble.wide.horizon, 2)))

    @property
    def reads(self) -> Reads:
        return self.ensemble.reads

    def widths(self, window: Window) -> Floats:
        """`[batch, step, side]`."""
        logarithms = run_network(self.network, self.ensemble.standardised(window).rows[:, self.read])
        relative = np.exp(np.clip(logarithms, -_LOG_LIMIT, _LOG_LIMIT)).reshape(-1, *self.stretch.shape)
        return relative * (self.stretch * self.ensemble.linear_model.error[:, None])

    def bounds(self, window: Window, forecast: Floats) -> tuple[Floats, Floats]:
        widths = self.widths(window)
        return forecast - widths[:, :, 0], forecast + widths[:, :, 1]


def calibrate(widths: Floats, errors: Floats) -> Floats:
    """The stretch at which a tenth of the hold-out's `errors[origin, step]` lie beyond each side.

    Both sides share most of it, since a few days of rising or falling load would tilt them for good.
    """
    beyond = errors[:, :, None] * np.array([-1, 1]) / widths
    sides = np.nanquantile(beyond, 1 - TAIL, axis=0)
    both = np.nanquantile(beyond.max(axis=2), 1 - 2 * TAIL, axis=0)[:, None]
    stretch: Floats = np.clip(np.nan_to_num(0.75 * both + 0.25 * sides, nan=1.0), 0.1, 10)
    return stretch
