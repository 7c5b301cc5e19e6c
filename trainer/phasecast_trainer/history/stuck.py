"""Stuck stretches: a meter frozen at one value, or dead with noise near zero.

Flat is not enough. A PV feeder rests at zero every night, a switched load sits at one level for hours, and a coarse
meter repeats itself all day. So a flat stretch is stuck only when stretches like it are not this series' habit.
"""

import numpy as np

from phasecast_edge.arrays import Floats, Ints, Mask
from phasecast_edge.grid import HOUR, WEEK

SHORTEST_SECONDS, SHORTEST_SLOTS = HOUR, 6
DEAD_BAND = 0.02  # of the load's usual high


def find_stuck(load: Floats, interval: int) -> Mask:
    """Flag stuck slots in a series with NaN for gaps. A gap does not end a stretch."""
    stuck = np.zeros(len(load), dtype=bool)
    measured = np.flatnonzero(~np.isnan(load))
    if not len(measured):
        return stuck
    levels, lengths = _flat_runs(load[measured])
    if len(lengths) > 1:
        # Live load may linger near zero as its flow reverses, so a dead meter takes twice as long to tell.
        shortest = max(SHORTEST_SLOTS, SHORTEST_SECONDS / interval) * np.where(levels == 0, 2, 1)
        habit = int(np.clip(0.7 * len(measured) * interval / WEEK, 2, 20))
        stuck[measured] = np.repeat((lengths >= shortest) & (_peers(levels, lengths) < habit), lengths)
    return stuck


def _flat_runs(values: Floats) -> tuple[Floats, Ints]:
    """The level and length of each run of equal values, with everything in the dead band as zero."""
    high = np.quantile(np.abs(values), 0.95) or np.abs(values).max() or 1.0
    relative = np.round(values / high, 9)
    relative[np.abs(relative) <= DEAD_BAND] = 0.0
    firsts = np.flatnonzero(np.diff(relative, prepend=np.inf))
    return relative[firsts], np.diff(firsts, append=len(values))


def _peers(levels: Floats, lengths: Ints) -> Ints:
    """How many other runs resemble each run: at its level, or at any level if the series is often flat."""
    _, kinds = np.unique(levels, return_inverse=True)
    stride = int(lengths.max()) + 1
    keys = np.sort(kinds * stride + lengths)
    half = (lengths + 1) // 2
    peers = np.searchsorted(keys, (kinds + 1) * stride) - np.searchsorted(keys, kinds * stride + half) - 1
    # The resting level excuses nothing at other levels: nights at zero do not explain a frozen afternoon.
    resting = kinds == np.bincount(kinds, weights=lengths - 1).argmax()
    others = np.sort(lengths[~resting])
    if (others > 1).sum() > 0.1 * len(others):
        anywhere = len(others) - np.searchsorted(others, (lengths + 2) // 3) - ~resting
        peers = np.maximum(peers, anywhere)
    return peers
