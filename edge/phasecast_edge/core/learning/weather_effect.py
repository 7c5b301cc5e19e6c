"""How much of a feeder's load is the weather's doing, learned from days that differed in their weather."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.calendar import HOLIDAY
from phasecast_edge.bundle.learning import WEATHER_TERMS, regression_size
from phasecast_edge.bundle.past import Past
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.learning.regression import Regression
from phasecast_edge.grid import DAY, HOUR, MINUTE, WEEK

if TYPE_CHECKING:
    from phasecast_edge.core.weather_forecasts import WeatherForecasts

HALF_LIFE, CAUTION = 40.0, 0.15  # days


class _Clock:
    """What the terms need to know of the slots that they are made for."""

    def __init__(self, times: Ints, interval: int) -> None:
        angle = (times % DAY).astype(np.float32) * np.float32(2 * np.pi / DAY)
        self.waves, self._interval = (np.sin(angle), np.cos(angle)), interval

    def mean(self, values: Floats, seconds: int) -> Floats:
        count = max(seconds // self._interval, 1)
        sums = np.concatenate([np.full(count, values[0]), values]).cumsum()
        means: Floats = (sums[count:] - sums[:-count]) / count
        return means

    def shifted(self, values: Floats, seconds: int) -> Floats:
        return values.take(np.arange(len(values)) + round(seconds / self._interval), mode="clip")


def _beyond(degrees: Floats) -> Floats:
    """Degrees past a threshold, with a soft corner, over 3."""
    beyond: Floats = (degrees + np.sqrt(degrees * degrees + 8)) / 6
    return beyond


def _temperature(celsius: Floats, clock: _Clock) -> list[Floats]:
    """Heating and cooling follow the last hours and the last day, and matter more at some hours than at others."""
    quick, slow = clock.mean(celsius, 2 * HOUR), clock.mean(celsius, DAY)
    needs = _beyond(14 - quick), _beyond(quick - 20)
    return [celsius / 3, *needs, _beyond(14 - slow), _beyond(slow - 19), *(x * w for x in needs for w in clock.waves)]


def _radiation(watts: Floats, clock: _Clock) -> list[Floats]:
    """Panels may face east or west, and the two sources of stamps may disagree."""
    sun = np.maximum(watts, 0) / 150
    shifts = (clock.shifted(sun, minutes * MINUTE) for minutes in (-90, -30, 30, 90))
    return [sun, np.sqrt(sun) * 1.5, *shifts, clock.mean(sun, 6 * HOUR), *(sun * wave for wave in clock.waves)]


def _wind(speed: Floats, _: _Clock) -> list[Floats]:
    """It cools buildings, and drives turbines along a curve that flattens."""
    return [speed / 2.5, np.tanh((speed - 7) / 3.5) * 1.5]


_TERMS: dict[str, tuple[slice, Callable[[Floats, _Clock], list[Floats]]]] = {
    "temperature": (slice(0, 9), _temperature),
    "radiation": (slice(9, 18), _radiation),
    "wind": (slice(18, 20), _wind),
    "humidity": (slice(20, WEATHER_TERMS), lambda percent, _: [percent / 15]),
}
"""Each quantity's columns. A term changes by about 1 from one day to the next."""


class WeatherEffect:
    def __init__(self, spec: Spec, forecasts: "WeatherForecasts | None") -> None:
        self._spec, self._forecasts = spec, forecasts
        self.state = np.zeros(regression_size(WEATHER_TERMS))
        self.regression = Regression(self.state, WEATHER_TERMS, HALF_LIFE)

    def at(self, origin: int, times: Ints) -> Floats | None:
        """The load that is due to weather unusual for its time of day, as known at `origin`; None if none is.

        `times` are evenly spaced up to the horizon. A quantity counts only if it is known for all of that.
        """
        if self._forecasts is None or not self.regression.coefficients.any():
            return None
        effects, time_of_day = [], (times % DAY // self._spec.interval).astype(np.intp)
        for columns, terms, known in self._terms(origin, times):
            if known[-self._spec.horizon :].all():
                effect = self.regression.coefficients[columns] @ terms * known
                usual = np.bincount(time_of_day, effect) / np.maximum(np.bincount(time_of_day, known), 1)
                effects.append((effect - usual[time_of_day]) * known)
        return np.sum(effects, axis=0) if effects else None

    def learn(self, past: Past, slots: Ints, now: int) -> None:
        """From how these slots differ from those a day and a week before, where the days are of one kind."""
        positions = np.arange(slots[0] - (WEEK + DAY) // past.interval, slots[-1] + 1)
        times = past.times(positions)
        if not (found := self._terms(now, times)):
            return
        x = np.full((WEATHER_TERMS, len(times)), np.nan)
        for columns, terms, known in found:
            x[columns] = np.where(known, terms, np.nan)
        load = np.where(positions >= 0, past.load.take(positions, mode="clip"), np.nan)
        kinds = self._spec.holidays.at(times, self._spec.timezone)
        later = np.tile(slots - positions[0], 2)
        earlier = later - np.repeat([DAY // past.interval, WEEK // past.interval], len(slots))
        x, y = np.nan_to_num(x[:, later] - x[:, earlier]).T, load[later] - load[earlier]
        usable = (kinds[later] == kinds[earlier]) & (kinds[later] != HOLIDAY) & ~np.isnan(y) & x.any(axis=1)
        if usable.any():
            self.regression.add(x[usable], y[usable], len(slots) * past.interval / DAY)
            self.regression.solve(CAUTION, by_own_size=False)

    def _terms(self, origin: int, times: Ints) -> list[tuple[slice, Floats, Floats]]:
        """For each quantity: its columns, its terms `[term, time]`, and 1 where it is known."""
        found, clock = [], _Clock(times, self._spec.interval)
        for quantity, values in (self._forecasts.known(origin, times) if self._forecasts else {}).items():
            if (known := ~np.isnan(values)).any():
                columns, terms = _TERMS[quantity]
                bridged = values if known.all() else np.interp(times, times[known], values[known])
                found.append((columns, np.array(terms(bridged, clock)), known.astype(float)))
        return found
