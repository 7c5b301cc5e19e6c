"""Spikes: one or two slots that leave the curve and come straight back.

The classic check calls a value an outlier when it lies three standard deviations from the series' mean. On a feeder
that removes the annual peak and the first sunny day's reverse flow. Here the residual is from the median of five
slots, which follows ramps, steps and any peak three slots wide, and sigma is how far the load usually moves in one
slot: in the whole series, in the hours around, or at that time on other days, whichever is largest.
"""

import numpy as np

from phasecast_edge.arrays import Floats, Ints, Mask
from phasecast_edge.grid import DAY

SIGMAS = 3.0
FEWEST_READINGS = 24
_AROUND = np.r_[-14:-2, 2:14]  # the steps that a spike two slots wide does not touch
_OTHER_DAYS = np.r_[-7:0, 1:8]
_BATCH = 20_000


def find_spikes(load: Floats, interval: int) -> Mask:
    """Flag spikes in a series with NaN for gaps. Its first and last readings have one side only, and always pass."""
    spikes = np.zeros(len(load), dtype=bool)
    steps = np.abs(np.diff(load))
    moves = steps[steps > 0]
    if np.isfinite(steps).sum() < FEWEST_READINGS or not len(moves):
        return spikes
    # The median step is 0.6745 sigma of a normal one, and neither spikes nor clouds inflate it. A coarse meter
    # seldom moves, so one step of its resolution always passes, as does 3% of a load that hardly varies.
    size = np.nanmedian(np.abs(load))
    floor = max(np.nanmedian(steps) / 0.6745, moves.min() / SIGMAS if len(moves) > 8 else 0.0, 0.01 * size)
    residual = _residuals(load)
    candidates = np.flatnonzero(_beyond(residual, floor))
    for first in range(0, len(candidates), _BATCH):
        slots = candidates[first : first + _BATCH]
        spikes[slots] = _beyond(residual[slots], _local_sigma(steps, slots, max(1, round(DAY / interval))))
    return spikes


def _beyond(residual: Floats, sigma: Floats | float) -> Mask:
    # Rounded readings tie with the limit often, and rounding error must not settle the tie differently in kW and MW.
    return residual > SIGMAS * sigma * (1 + 1e-6)


def _residuals(load: Floats) -> Floats:
    """How far each reading lies from the median of five, counting only what stands clear of both sides."""
    measured = np.flatnonzero(~np.isnan(load))
    values = load[measured]
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, 2, mode="reflect"), 5)
    away = values - np.median(windows, axis=1)
    rise = windows * np.sign(away)[:, None]
    # A sharp but real crest climbs and falls over several slots, so its neighbours are already most of the way up.
    clear = rise[:, 2] - np.minimum(np.maximum(rise[:, 1], rise[:, 3]), _beside_a_pair(rise))
    residual = np.zeros(len(load))
    residual[measured[1:-1]] = np.clip(clear, 0, np.abs(away))[1:-1]
    lonely = np.diff(measured) > 3  # beside a long gap, the next reading says nothing about this one
    residual[measured[:-1][lonely]] = residual[measured[1:][lonely]] = 0
    return residual


def _beside_a_pair(rise: Floats) -> Floats:
    return np.minimum(np.maximum(rise[:, 0], rise[:, 3]), np.maximum(rise[:, 1], rise[:, 4]))


def _local_sigma(steps: Floats, slots: Ints, slots_a_day: int) -> Floats:
    """The size of step that is ordinary near each slot: about the third largest, around it or on other days."""
    around = _steps_at(steps, slots[:, None] + _AROUND)
    same_time = slots[:, None, None] + slots_a_day * _OTHER_DAYS[:, None] + np.arange(-2, 2)
    other_days = _steps_at(steps, same_time).max(axis=2)
    sigma: Floats = np.maximum(np.sort(around)[:, -3], np.sort(other_days)[:, -3] / 1.5)
    return sigma


def _steps_at(steps: Floats, places: Ints) -> Floats:
    inside = (places >= 0) & (places < len(steps))
    return np.nan_to_num(np.where(inside, steps[np.clip(places, 0, len(steps) - 1)], 0.0))
