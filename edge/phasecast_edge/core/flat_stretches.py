"""What the data alerts must know of a feeder, so that its ordinary flat stretches raise none."""

from typing import NamedTuple

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.grid import HOUR

DEAD_BAND = 0.02  # of the load's usual high
RESTING = 4 * HOUR
"""A feeder that stays near zero for this long rests there by habit, as PV does at night."""


class FlatStretches(NamedTuple):
    """As the fields of the spec's `Training`."""

    flat_run: int
    zero_run: int
    zero_band: float


def longest_flat_stretches(load: Floats, interval: int) -> FlatStretches:
    """From a load whose gaps and stuck stretches are NaN, so that every run left in it is an ordinary one."""
    values = load[~np.isnan(load)]
    levels, lengths = flat_runs(values)
    seconds, at_zero = lengths * interval, levels == 0
    band = DEAD_BAND * quantile(np.abs(values), 0.95)
    resting = np.repeat(at_zero & (seconds >= RESTING), lengths)
    if resting.any():  # a dark winter's day must not count as night, so the band shrinks to the night's own noise
        band = np.clip(4 * quantile(np.abs(values[resting]), 0.75), band / 4, band)
    return FlatStretches(
        int(seconds[~at_zero].max(initial=0)), int(seconds[at_zero].max(initial=0)), float(f"{band:.3g}")
    )


def flat_runs(values: Floats) -> tuple[Floats, Ints]:
    """The level and length of each run of equal values, with everything in the dead band as zero."""
    high = quantile(np.abs(values), 0.95) or np.abs(values).max() or 1.0
    relative = np.round(values / high, 9)
    relative[np.abs(relative) <= DEAD_BAND] = 0.0
    firsts = np.flatnonzero(np.diff(relative, prepend=np.inf))
    return relative[firsts], np.diff(firsts, append=len(values))


def quantile(values: Floats, share: float) -> float:
    """As `np.quantile`, which would load numpy's masked arrays into the gateway's memory."""
    below, part = divmod(share * (len(values) - 1), 1)
    around = np.sort(values)[int(below) : int(below) + 2]
    return float(around[0] + part * (around[-1] - around[0]))
