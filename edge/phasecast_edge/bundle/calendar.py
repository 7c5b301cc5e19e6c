"""The input `days`: which local days around the origin are working days, weekends and holidays."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.past import Past
from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import DAY
from phasecast_edge.local_time import utc_offsets

WORKING_DAY, FIRST_DAY_OFF, LAST_DAY_OFF, HOLIDAY = 0.0, 0.75, 1.0, 2.0
"""A weekend's last day is its quietest. In most countries the two are Saturday and Sunday."""
MAX_DATES, MAX_DAYS = 10_000, 400
_EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Holidays:
    """`weekend` counts from Monday = 0. `dates` are local, such as 2026-12-25, and are complete up to `until`."""

    weekend: tuple[int, ...] = (5, 6)
    dates: tuple[str, ...] = ()
    until: str | None = None

    def __post_init__(self) -> None:
        require(set(self.weekend) < set(range(7)), "weekend must be some of the weekdays, from Monday = 0 to 6")
        require(len(self.dates) <= MAX_DATES, f"there must be at most {MAX_DATES:,} holidays, not {len(self.dates):,}")
        for text in (*self.dates, *filter(None, [self.until])):
            day_number(text)

    def at(self, times: Ints, zone: str, days_later: Ints | int = 0) -> Floats:
        """The kinds of the local days that these times are in, or of later ones."""
        days: Ints = np.asarray((times + utc_offsets(times, zone)) // DAY + days_later, np.int64)
        is_holiday = self._days.take(np.searchsorted(self._days, days), mode="clip") == days if self.dates else False
        return np.where(is_holiday, HOLIDAY, self._week[(days + _EPOCH.weekday()) % 7])

    @cached_property
    def _days(self) -> Ints:
        return np.array(sorted(map(day_number, self.dates)), np.int64)

    @cached_property
    def _week(self) -> Floats:
        week = np.full(7, WORKING_DAY)
        for day in self.weekend:
            week[day] = FIRST_DAY_OFF if (day + 1) % 7 in self.weekend else LAST_DAY_OFF
        return week


def day_number(text: str) -> int:
    try:
        return (date.fromisoformat(text) - _EPOCH).days
    except ValueError:
        raise InputError(f"a date must be such as 2026-12-25, not {text!r:.60}") from None


@dataclass(frozen=True, kw_only=True)
class DaysInput:
    """The kind of each local day, from `after` days after the origin's back to `before` days before it."""

    kind: Literal["days"] = "days"
    after: int
    before: int
    holidays: Holidays = Holidays()

    span: ClassVar[int] = 0
    channels: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        require(0 <= self.after <= MAX_DAYS and 0 <= self.before <= MAX_DAYS, f"it reads 0 to {MAX_DAYS} days each way")

    @property
    def width(self) -> int:
        return self.after + 1 + self.before

    def build(self, past: Past, origins: Ints) -> Floats:
        days_later = np.arange(self.after, -self.before - 1, -1)
        return self.holidays.at(past.times(origins)[:, None], past.profile.timezone, days_later).astype(np.float32)
