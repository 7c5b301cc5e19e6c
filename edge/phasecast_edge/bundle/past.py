"""What a model may read: the load up to an origin, by time, with holes filled from the typical profile."""

from dataclasses import dataclass, field

import numpy as np

from phasecast_edge.arrays import Floats, Ints, Mask
from phasecast_edge.grid import DAY, HOUR, WEEK, slot_times
from phasecast_edge.local_time import second_of_week

FILL_REACH = 12 * HOUR
"""How far into a hole the readings at its edges still count. A buffer keeps this much beyond its longest lag."""
WARMING_UP, MISSING_READINGS = "warming_up", "missing_readings"
ENOUGH_HISTORY, LATELY, ENOUGH_OF_A_DAY = WEEK, 3 * HOUR, 0.75


@dataclass(frozen=True)
class Profile:
    """The typical load through a week on the local clock: evenly spaced values from Monday 00:00."""

    values: Floats
    timezone: str

    def at(self, times: Ints) -> Floats:
        count = len(self.values)
        place = second_of_week(times, self.timezone) * (count / WEEK)
        before = place.astype(np.intp)
        share = place - before
        typical: Floats = self.values[before] * (1 - share) + self.values[(before + 1) % count] * share
        return typical


@dataclass
class Past:
    """Measured values on the grid from the slot `start` on, with NaN for holes. Positions count from `start`.

    The gateway makes one for each forecast and the trainer one for the whole history. Both get the same inputs,
    because a hole is filled from its two edges alone and an origin is always a measured slot: no edge of a hole
    before the origin lies after it. `flags` collects the reasons why what was read is not all measured.
    """

    start: int
    interval: int
    load: Floats
    profile: Profile
    weather: dict[str, Floats] = field(default_factory=dict)
    flags: set[str] = field(default_factory=set)

    def times(self, positions: Ints) -> Ints:
        return slot_times(self.start, self.interval, positions)

    def read(self, positions: Ints) -> Floats:
        """The load at positions of any shape. Negative ones are before the first slot, and so missing."""
        values, measured = self.read_masked(positions)
        if not measured.all():
            is_leading = positions[~measured] < np.isnan(self.load).argmin()
            self.flags.update(WARMING_UP if leading else MISSING_READINGS for leading in set(is_leading.tolist()))
        return values

    def read_masked(self, positions: Ints) -> tuple[Floats, Mask]:
        """The same, and what of it was measured. A model that is told this is judged by `shortfalls`."""
        values = self.load.take(positions, mode="clip")
        missing = np.isnan(values) | (positions < 0)
        if missing.any():
            values[missing] = self._fill(positions[missing])
        return values, ~missing

    def shortfalls(self) -> set[str]:
        """Why a forecast from the last slot is less than good, even by a model that is told what was measured."""
        measured, found = ~np.isnan(self.load), set()
        if measured.sum() * self.interval < ENOUGH_HISTORY:
            found.add(WARMING_UP)
        since_first = measured[measured.argmax() :]
        lately, today = (since_first[-max(seconds // self.interval, 2) :] for seconds in (LATELY, DAY))
        if not lately.all() or today.mean() < ENOUGH_OF_A_DAY:
            found.add(MISSING_READINGS)
        return found

    def _fill(self, holes: Ints) -> Floats:
        """The profile, bent to meet the readings on both sides; in a long hole their pull fades to nothing."""
        filled = self._typical(holes)
        known, reach = np.flatnonzero(~np.isnan(self.load)), max(FILL_REACH // self.interval, 1)
        within_reach = holes > known[0] - reach  # in a gateway's first weeks, few are
        holes = holes[within_reach]
        following = np.searchsorted(known, holes)
        leading = following == 0
        left, right = known.take(following - 1, mode="clip"), known.take(following, mode="clip")
        fade = np.where(leading, reach, np.clip(right - left, 1, reach))
        for edge, is_there in ((left, ~leading), (right, True)) if len(holes) else ():
            pull = np.maximum(1 - np.abs(holes - edge) / fade, 0) * is_there
            filled[within_reach] += pull * (self.load[edge] - self._typical(edge))
        return filled

    def _typical(self, positions: Ints) -> Floats:
        return self.profile.at(self.times(positions))
