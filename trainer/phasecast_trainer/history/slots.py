"""The ways that values become slots: as points, or as levels that each stand for a stretch of time."""

from typing import NamedTuple

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.errors import InputError
from phasecast_edge.grid import iso, slot_end, spoken
from phasecast_trainer.history import limits


class Grid(NamedTuple):
    """`size` slots of `interval` seconds, of which the first ends at `start`."""

    start: int
    interval: int
    size: int

    @classmethod
    def around(cls, first: float, last: float, interval: int) -> "Grid":
        start, end = int(slot_end(first, interval)), int(slot_end(last, interval))
        if (end - start) // interval >= limits.MOST_SLOTS:
            raise InputError(
                f"From {iso(start)} to {iso(end)} there are more than the limit of {limits.MOST_SLOTS:,} slots "
                f"of {spoken(interval)}. Give a longer --interval, or remove rows with wrong stamps."
            )
        return cls(start, interval, (end - start) // interval + 1)

    def places(self, times: Floats) -> Floats:
        return (slot_end(times, self.interval) - self.start) // self.interval


def means(grid: Grid, times: Floats, values: Floats, weights: Floats | None = None) -> Floats:
    places = grid.places(times)
    inside = (places >= 0) & (places < grid.size)
    slots = places[inside].astype(int)
    weights = np.ones(len(slots)) if weights is None else weights[inside]
    return _ratio(np.bincount(slots, values[inside] * weights, grid.size), np.bincount(slots, weights, grid.size))


def nearest(grid: Grid, times: Floats, values: Floats) -> Floats:
    """The value closest to each slot's end, on either side. Of two as close, the earlier."""
    ends = slot_end(times - grid.interval / 2, grid.interval)
    order = np.lexsort((np.abs(times - ends), ends))
    chosen = order[np.diff(ends[order], prepend=-np.inf) > 0]
    return means(grid, ends[chosen], values[chosen])


def levels(grid: Grid, starts: Floats, stops: Floats, values: Floats, least_cover: float = 0.0) -> Floats:
    """The time-weighted mean of values that each stand from a start to a stop, where they cover enough of a slot."""
    first = (starts - grid.start) // grid.interval + 1
    pieces = (grid.places(stops) - first + 1).clip(0).astype(int)
    which = np.repeat(np.arange(len(starts)), pieces)
    slots = (first[which] + np.arange(len(which)) - np.repeat(np.cumsum(pieces) - pieces, pieces)).astype(int)
    ends = grid.start + slots * grid.interval
    seconds = np.minimum(stops[which], ends) - np.maximum(starts[which], ends - grid.interval)
    cover = np.bincount(slots, seconds, grid.size)[: grid.size]
    sums = np.bincount(slots, seconds * values[which], grid.size)[: grid.size]
    return _ratio(sums, np.where(cover >= least_cover * grid.interval, cover, 0))


def _ratio(sums: np.ndarray, weights: np.ndarray) -> Floats:
    ratios = np.full(len(sums), np.nan)
    np.divide(sums, weights, out=ratios, where=weights > 0)
    return ratios
