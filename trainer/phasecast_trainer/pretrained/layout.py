"""Where the network looks in a window of past days, for one interval and one set of leads."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.grid import DAY, HOUR, MINUTE

SHORTEST_INTERVAL, LONGEST_INTERVAL = MINUTE, HOUR
MAX_DAYS, MAX_WINDOW, MAX_STEPS = 35, 21_600, 288
BLOCK_EDGES = (0, 1, 2, 5, 12, 30, 70, 150, 300, 540, 900, 1440)
"""In minutes before the origin. The means of these blocks are a day's delay vector: single slots, then ever longer."""
BLOCKS, HOURS = len(BLOCK_EDGES) - 1, 24


@dataclass(frozen=True, eq=False)
class Layout:
    """A window is `days + 1` rows of `slots`, newest first. Row 0 ends at the origin, and row k as many days earlier.

    A lead of over a day is compared with the same time of day as one that is whole days shorter.
    """

    interval: int
    leads: Ints

    @property
    def slots(self) -> int:
        return DAY // self.interval

    @property
    def days(self) -> int:
        return min(MAX_DAYS, MAX_WINDOW // self.slots - 1)

    @property
    def width(self) -> int:
        return (self.days + 1) * self.slots

    @property
    def lags(self) -> Ints:
        """Of the window's places. Where the interval does not divide the day, a slot is left out now and then."""
        starts = np.arange(self.days + 1) * DAY // self.interval
        return (starts[:, None] + np.arange(self.slots)).ravel()

    @cached_property
    def whole_days(self) -> Ints:
        return (self.leads - 1) // self.slots

    @cached_property
    def within_day(self) -> Ints:
        return self.leads - self.whole_days * self.slots

    @property
    def days_ahead(self) -> int:
        """How many local days after the origin's the leads can reach."""
        return int(self.whole_days.max()) + 1

    @property
    def hourly(self) -> Ints:
        """The window's places at every hour before the origin."""
        return np.arange((self.days + 1) * HOURS) * self.slots // HOURS

    @cached_property
    def _offsets(self) -> tuple[Ints, Ints]:
        steps = np.maximum(np.rint(np.array([5 * MINUTE, 20 * MINUTE, HOUR]) / self.interval), [1, 2, 1])
        wanted = self.within_day + np.r_[0, np.outer(steps, [-1, 1]).ravel()].astype(np.int64)[:, None]
        distinct, rows = np.unique(wanted, return_inverse=True)
        return distinct, rows.reshape(wanted.shape)

    @property
    def ahead(self) -> Ints:
        """`[row, days + 1]`: on each past day, the places at the times of day that are around the leads."""
        places: Ints = np.arange(1, self.days + 2) * self.slots - self._offsets[0][:, None]
        return places.clip(0, self.width - 1)

    @property
    def analogues(self) -> Ints:
        """The row of `ahead` that is at each lead's own time of day."""
        rows: Ints = self._offsets[1][0]
        return rows

    @property
    def neighbours(self) -> Ints:
        """`[6, lead]`: the rows before and after those; next to them, further off, and an hour away."""
        return self._offsets[1][1:]

    @property
    def spans(self) -> Floats:
        """`[slots, BLOCKS + HOURS]`: 1 where a slot of a row is in a block, and then in an hour."""
        return _spans(self.interval)


@lru_cache(maxsize=16)
def _spans(interval: int) -> Floats:
    slots = DAY // interval
    blocks = np.maximum(np.array(BLOCK_EDGES) * MINUTE // interval, np.arange(BLOCKS + 1))
    hours = np.arange(HOURS + 1) * slots // HOURS
    starts, stops = np.r_[blocks[:-1], hours[:-1]], np.r_[blocks[1:], hours[1:]]
    places = np.arange(slots)[:, None]
    inside: Floats = ((starts <= places) & (places < stops)).astype(np.float32)
    return inside
