"""Weather forecasts as they were issued, and what was known from them at an origin."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.grid import DAY, HOUR, slot_times

UNITS = {"temperature": "°C", "radiation": "W/m²", "wind": "m/s", "humidity": "%"}
PAST = 40 * DAY  # how far back from an issue the weather stays known
BRIDGED = 6 * HOUR  # the widest spacing of the usual weather services; a longer hole is unknown
REVISITED = 12  # days back from the newest origin within which earlier origins are answered quickly

Lack = Literal["missing", "stale", "short", "implausible"]


@dataclass(frozen=True, eq=False)
class Issue:
    """One forecast: `values` by quantity, in `UNITS` and NaN where missing, at `times` that rise strictly.

    With `issued` None it counts as known at every origin. If it is still the newest after it `expires`, nothing is
    known of the future.
    """

    issued: int | None
    times: Ints
    values: Mapping[str, Floats]
    expires: int | None = None


@dataclass(frozen=True, eq=False)
class Curve:
    """One quantity's points, none of them NaN, with straight lines between them."""

    times: Floats
    values: Floats

    def overlaid(self, times: Floats, values: Floats) -> "Curve":
        """With these points in place of its own, for as long as they run without a hole."""
        holes = (np.flatnonzero(times[1:] - times[:-1] > BRIDGED) + 1).tolist()
        pieces, kept = [], 0
        for start, stop in zip([0, *holes], [*holes, len(times)], strict=True):
            before = slice(kept, self.times.searchsorted(times[start]))
            pieces += [(self.times[before], self.values[before]), (times[start:stop], values[start:stop])]
            kept = int(self.times.searchsorted(times[stop - 1], "right"))
        pieces.append((self.times[kept:], self.values[kept:]))
        return Curve(*map(np.concatenate, zip(*pieces, strict=True)))

    def since(self, time: float) -> "Curve":
        first = self.times.searchsorted(time)
        return Curve(self.times[first:], self.values[first:]) if first else self

    @cached_property
    def spacing(self) -> float:
        steps = np.diff(self.times)
        return float(np.partition(steps, len(steps) // 2)[len(steps) // 2]) if len(steps) else 0.0

    @cached_property
    def _broken(self) -> tuple[Floats, Floats]:
        """The points, and a NaN in each hole that is too long to bridge. Evenly spaced ones may be a day apart."""
        steps = np.diff(self.times)
        holes = np.flatnonzero(steps > BRIDGED)
        if not len(holes):
            return self.times, self.values
        holes = holes[steps[holes] > min(self.spacing, DAY) + HOUR] + 1
        return np.insert(self.times, holes, self.times[holes] - 0.5), np.insert(self.values, holes, np.nan)

    def at(self, times: Floats) -> Floats:
        return np.asarray(np.interp(times, *self._broken, left=np.nan, right=np.nan))

    def over_slots(self, ends: Floats) -> Floats:
        """For points that are each the mean of the step before: the middle of a slot meets the middle of a step."""
        values = self.at(ends)
        if len(ends) < 2 or self.spacing == ends[1] - ends[0]:
            return values
        centred = self.at(ends + (self.spacing - (ends[1] - ends[0])) / 2)
        return np.where(np.isnan(centred + values), values, centred)


Curves = dict[str, Curve]


def _with_issue(curves: Curves, issue: Issue) -> Curves:
    merged = dict(curves)
    for quantity, values in issue.values.items():
        given = np.isfinite(values)
        times, values = issue.times[given].astype(float), values[given].astype(float)
        if len(times):
            merged[quantity] = curves[quantity].overlaid(times, values) if quantity in curves else Curve(times, values)
    if issue.issued is not None:
        merged = {quantity: curve.since(issue.issued - PAST) for quantity, curve in merged.items()}
    return {quantity: curve for quantity, curve in merged.items() if len(curve.times)}


class WeatherForecasts:
    """Issues in the order of their issue times. Each is laid over those before it, where it has values."""

    def __init__(self, issues: Iterable[Issue] = ()) -> None:
        self.issues: list[Issue] = []  # those with an issue time that are not yet folded
        self.is_offered_nonsense = False
        """The source's last forecast was refused as implausible. It explains a lack, and changes nothing known."""
        self._issued: list[int] = []
        self._past: Curves = {}
        # What the first so many issues add up to: for the last origins asked about, and at the end of recent days.
        self._asked: dict[int, Curves] = {}
        self._daily: dict[int, Curves] = {}
        for issue in issues:
            self.add(issue)

    def add(self, issue: Issue) -> None:
        """Of two issues with one issue time, the one added later is the newer."""
        place = 0
        if issue.issued is None:
            self._past = _with_issue(self._past, issue)
        else:
            place = bisect_right(self._issued, issue.issued)
            self.issues.insert(place, issue)
            self._issued.insert(place, issue.issued)
        self._asked = {count: curves for count, curves in self._asked.items() if 0 < count <= place}
        self._daily = {count: curves for count, curves in self._daily.items() if 0 < count <= place}

    def known(self, origin: int, times: Ints) -> dict[str, Floats]:
        """The weather of the evenly spaced slots that end at `times`, from what had been issued by `origin`.

        Only quantities that had been given by then are there. A value is NaN where no issue covers it, and may be from
        `PAST` before the origin.
        """
        ends = np.asarray(times, dtype=float)
        known = {
            quantity: curve.over_slots(ends) if quantity == "radiation" else curve.at(ends)
            for quantity, curve in self.curves(origin).items()
        }
        if self._has_expired(origin):
            for values in known.values():
                values[ends > origin] = np.nan
        return known

    def lack(self, origin: int, interval: int, horizon: int) -> Lack | None:
        """What is wrong, unless each quantity that the source now gives is known over the whole horizon."""
        curves, newest = self.curves(origin), self._newest(origin)
        known = self.known(origin, slot_times(origin, interval, np.arange(1, horizon + 1)))
        unknown = np.isnan([values for quantity, values in known.items() if not newest or quantity in newest.values])
        if unknown.size and not unknown.any():
            return None
        if self.is_offered_nonsense:
            return "implausible"
        if not unknown.all():
            return "short"
        has_run_out = curves and all(curve.times[-1] < origin + interval for curve in curves.values())
        return "stale" if has_run_out or self._has_expired(origin) else "missing"

    def curves(self, origin: int) -> Curves:
        count = bisect_right(self._issued, origin)
        if count not in self._asked:
            self._asked = dict(list(self._asked.items())[-3:]) | {count: self._add_up(count)}
        return self._asked[count]

    def fold(self, origin: int) -> None:
        """Make one past of the issues that `origin` knew a newer one than. Its answers and later ones do not change."""
        count = max(bisect_right(self._issued, origin) - 1, 0)
        self._past = self._add_up(count)
        del self.issues[:count], self._issued[:count]
        self._asked, self._daily = {}, {}

    def past(self) -> list[Issue]:
        """What is folded or has no issue time. These and `issues` make the same store again."""
        return [Issue(None, curve.times.astype(np.int64), {name: curve.values}) for name, curve in self._past.items()]

    def __repr__(self) -> str:
        """The same for the same forecasts, by which a fleet knows that they have not changed."""
        import hashlib

        digest = hashlib.sha256()
        for issue in (*self.past(), *self.issues):
            digest.update(repr((issue.issued, issue.expires, *issue.values)).encode())
            digest.update(np.concatenate([issue.times, *issue.values.values()]).tobytes())
        return f"<WeatherForecasts {digest.hexdigest()[:16]}>"

    def _newest(self, origin: int) -> Issue | None:
        count = bisect_right(self._issued, origin)
        return self.issues[count - 1] if count else None

    def _has_expired(self, origin: int) -> bool:
        newest = self._newest(origin)
        return newest is not None and newest.expires is not None and origin > newest.expires

    def _add_up(self, count: int) -> Curves:
        starts = {0: self._past} | self._daily | self._asked
        start = max(start for start in starts if start <= count)
        curves = starts[start]
        for place in range(start, count):
            if place and self._issued[place] // DAY > self._issued[place - 1] // DAY:
                self._daily = dict(list(self._daily.items())[-REVISITED:]) | {place: curves}
            curves = _with_issue(curves, self.issues[place])
        return curves
