"""The newest slots of one channel, in memory of a fixed size."""

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.core.events import Slot

_SLACK = 64  # spare columns, so that the contents shift only once in so many slots


class Buffer:
    """`length` slots up to the newest one put in, by time: a slot that never came is NaN."""

    def __init__(self, interval: int, length: int) -> None:
        self.interval, self.length = interval, length
        self.newest = 0
        self._columns = np.full((4, length + _SLACK), np.nan)  # value, readings, first, last
        self._head = length - 1

    @property
    def oldest(self) -> int:
        return self.newest - (self.length - 1) * self.interval

    def put(self, slot: Slot) -> None:
        if slot.end > self.newest:
            self.move_to(slot.end)
        if slot.end >= self.oldest:
            self._columns[:, self._column(slot.end)] = slot[1:]

    def get(self, end: int) -> Slot | None:
        if not self.oldest <= end <= self.newest:
            return None
        value, readings, first, last = self._columns[:, self._column(end)].tolist()
        return None if np.isnan(value) else Slot(end, value, int(readings), first, last)

    def values(self) -> Floats:
        """A view of the values from `oldest` to `newest`."""
        return self._columns[0, self._head + 1 - self.length : self._head + 1]

    def values_until(self, end: int) -> Floats:
        """A copy of `length` values whose last is the slot `end`."""
        return self._shifted(end)[0, :]

    def move_to(self, end: int) -> None:
        """Make `end` the newest slot. Moving back forgets the later ones."""
        steps = (end - self.newest) // self.interval
        if 0 <= steps < self._columns.shape[1] - self._head:
            self._head += steps
        else:
            self._columns[:, : self.length] = self._shifted(end)
            self._columns[:, self.length :] = np.nan
            self._head = self.length - 1
        self.newest = end

    def _column(self, end: int) -> int:
        return self._head - (self.newest - end) // self.interval

    def _shifted(self, end: int) -> Floats:
        steps = (end - self.newest) // self.interval
        kept = self.length - abs(steps)
        held = self._columns[:, self._head + 1 - self.length : self._head + 1]
        shifted = np.full_like(held, np.nan)
        if kept > 0 and steps >= 0:
            shifted[:, :kept] = held[:, steps:]
        elif kept > 0:
            shifted[:, -kept:] = held[:, :kept]
        return shifted
