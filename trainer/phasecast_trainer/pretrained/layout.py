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

    @property
    def analogues(self) -> Ints:
        """`[lead, days + 1]`: the places that are at each lead's time of day, on each past day."""
        return np.arange(1, self.days + 2) * self.slots - self.within_day[:, None]

    @property
    def neighbours(self) -> Ints:
        """`[6, lead, days]`: places before and after the analogues; next to them, further off, and an hour away."""
        steps = np.maximum(np.rint(np.array([5 * MINUTE, 20 * MINUTE, HOUR]) / self.interval), [1, 2, 1])
        offsets = np.outer(steps, [1, -1]).astype(np.int64).ravel()
        places: Ints = np.maximum(self.analogues[:, :-1] + offsets[:, None, None], 0)
        return places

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
