"""Stuck stretches: a meter frozen at one value, or dead with noise near zero.

Flat is not enough. A PV feeder rests at zero every night, a switched load sits at one level for hours, and a coarse
meter repeats itself all day. So a flat stretch is stuck only when stretches like it are not this series' habit.
"""

import numpy as np

from phasecast_edge.arrays import Floats, Ints, Mask
from phasecast_edge.core.flat_stretches import DEAD_BAND, flat_runs
from phasecast_edge.grid import DAY, HOUR, WEEK

SHORTEST_SECONDS, SHORTEST_SLOTS = HOUR, 6


def find_stuck(load: Floats, interval: int) -> Mask:
    """Flag stuck slots in a series with NaN for gaps. A gap does not end a stretch."""
    stuck = np.zeros(len(load), dtype=bool)
    measured = np.flatnonzero(~np.isnan(load))
    if not len(measured):
        return stuck
    levels, lengths = flat_runs(load[measured])
    if len(lengths) > 1:
        # Live load may linger near zero as its flow reverses, so a dead meter takes longer to tell, and
        # longer still if the load drifted there and away again.
        shortest = max(SHORTEST_SLOTS, SHORTEST_SECONDS / interval) * np.where(levels == 0, 2.0, 1.0)
        beside = np.abs(np.pad(levels, 1, mode="reflect"))
        drifted = (levels == 0) & (np.maximum(beside[:-2], beside[2:]) < 4 * DEAD_BAND)
        shortest[drifted] *= 3
        if (long := lengths >= shortest).any():
            stuck[measured] = np.repeat(long & ~_habitual(levels, lengths, measured, interval), lengths)
    return stuck


def _habitual(levels: Floats, lengths: Ints, measured: Ints, interval: int) -> Mask:
    """Runs whose like comes on many days, or every week, or at any level in a series that is often flat."""
    days = len(measured) * interval / DAY
    _, kinds = np.unique(levels, return_inverse=True)
    peers = _peers_at_level(kinds, lengths)
    daily = peers >= int(np.clip(0.3 * days, 1, 60))
    weekly = (peers > 0) & (_share_a_week_away(kinds, lengths, measured, max(1, WEEK // interval)) > 0.6)
    coarse = _peers_at_any_level(kinds, lengths) >= int(np.clip(0.1 * days, 2, 20))
    habitual: Mask = daily | weekly | coarse
    return habitual


def _peers_at_level(kinds: Ints, lengths: Ints) -> Ints:
    """How many other runs at each run's level are at least half as long."""
    stride = int(lengths.max()) + 1
    keys = np.sort(kinds * stride + lengths)
    return np.searchsorted(keys, (kinds + 1) * stride) - np.searchsorted(keys, kinds * stride + (lengths + 1) // 2) - 1


def _peers_at_any_level(kinds: Ints, lengths: Ints) -> Ints:
    """How many other runs are at least a third as long; none in a series that seldom repeats a value."""
    # The resting level excuses nothing at other levels: nights at zero do not explain a frozen afternoon.
    resting = kinds == np.bincount(kinds, weights=lengths - 1).argmax()
    others = np.sort(lengths[~resting])
    if (others > 1).mean() <= 0.1:
        return np.zeros_like(lengths)
    peers: Ints = len(others) - np.searchsorted(others, (lengths + 2) // 3) - ~resting
    return peers


def _share_a_week_away(kinds: Ints, lengths: Ints, measured: Ints, week: int) -> Floats:
    """The share of each run's slots that another run holds at the same level, a week before or after."""
    own = np.repeat(np.arange(len(lengths)), lengths)
    matched = np.zeros(len(own), dtype=bool)
    for shift in (-week, week):
        there = np.minimum(np.searchsorted(measured, measured + shift), len(own) - 1)
        matched |= (measured[there] == measured + shift) & (own[there] != own) & (kinds[own[there]] == kinds[own])
    return np.bincount(own, matched) / lengths
