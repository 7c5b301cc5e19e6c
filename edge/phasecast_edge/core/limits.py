"""`overload` and `reverse_flow` alerts: the load is past a limit, or likely to pass it within the horizon."""

import math
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from phasecast_edge.bundle.past import Past
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.alerts import Alert, Announcer
from phasecast_edge.core.forecasting import Extreme, Forecast, resting_noise
from phasecast_edge.core.peaks import SIGNS, Chance
from phasecast_edge.core.scale import Scale
from phasecast_edge.core.scenarios import P90
from phasecast_edge.core.settings import Settings
from phasecast_edge.grid import MINUTE, iso

TYPES = ("overload", "reverse_flow")
"""In the order of `SIGNS`."""
KEYS = dict(zip(TYPES, ("overload_above", "reverse_flow_below"), strict=True))
CALM = 30 * MINUTE
_FAR = 10  # times the load's size: a lightly loaded feeder's rating is less, and a unit's prefix more


class Limit(NamedTuple):
    """The load is past the limit `value` where `sign` times it is above `height`."""

    type: str
    sign: int
    value: float
    height: float


def limits_of(settings: Settings, scale: Scale) -> list[Limit]:
    """A load that rests at zero is noisy there, and that noise passes no limit."""
    noise = resting_noise(scale)
    return [
        Limit(type, sign, value, noise if 0 <= sign * value < noise else sign * value)
        for type, sign, value in zip(TYPES, SIGNS, (settings.overload_above, settings.reverse_flow_below), strict=True)
        if value is not None
    ]


def limit_warnings(settings: Settings, scale: Scale, unit: str) -> list[str]:
    """Of limits so far from the load's range that they probably have the wrong unit or sign."""
    if not scale.is_settled or scale.low == scale.high:
        return []
    warnings, span = [], f"the load has been from {scale.low:.4g} to {scale.high:.4g} {unit}".rstrip()
    for limit in limits_of(settings, scale):
        key = f"{KEYS[limit.type]} = {limit.value:g}"
        if limit.height < min(limit.sign * scale.low, limit.sign * scale.high):
            warnings.append(f"{key} is always passed, since {span}: check its sign and unit")
        elif limit.height > _FAR * scale.magnitude:
            warnings.append(f"{key} is out of reach, since {span}: check its unit")
        elif limit.type == "reverse_flow" and min(limit.value, -scale.low) > scale.magnitude / 10:
            warnings.append(f"{key} is above zero, and {span}: the limit has the load's own sign")
    return warnings


@dataclass
class _Course:
    """What the load has done under an open alert, up to the slot `seen`."""

    seen: int
    calm: float = 0.0
    worst: float | None = None
    worst_time: int = 0
    slots_past: int = 0
    first_past: int = 0
    last_past: int = 0

    def follow(self, past: Past, origin: int, limit: Limit) -> None:
        """From the buffer, so that a reading which was doubted at first counts once it is believed."""
        count = min(max((origin - self.seen) // past.interval, 1), len(past.load))
        for back, load in zip(range(count - 1, -1, -1), past.load[-count:].tolist(), strict=True):
            time = origin - back * past.interval
            if not math.isnan(load) and (self.worst is None or limit.sign * (load - self.worst) > 0):
                self.worst, self.worst_time = load, time
            if limit.sign * load > limit.height:
                self.slots_past, self.first_past, self.last_past = self.slots_past + 1, self.first_past or time, time
        self.seen = origin


class LimitWatch:
    """An alert is raised when the chance of passing the limit anywhere in the horizon reaches `limit_probability`.

    It is cleared when enough calm has added up since the chance was last that high: half an hour of it at a third
    of that chance or less, and far longer if the chance is only a little lower. So a load that hovers
    at the limit gives one alert.
    """

    def __init__(self, spec: Spec, scale: Scale, settings: Settings, alerts: Announcer) -> None:
        self._spec, self._scale, self._settings, self._alerts = spec, scale, settings, alerts
        self._calm_needed = max(math.ceil(CALM / spec.interval), 2)
        self._courses: dict[str, _Course] = {}

    def consider(self, forecast: Forecast, chances: list[Chance], past: Past) -> None:
        limits = {limit.type: limit for limit in limits_of(self._settings, self._scale)}
        for type, extreme, chance in zip(TYPES, forecast.extremes, chances, strict=True):
            limit = limits.get(type)
            for alert in self._alerts.find(type):
                self._follow(alert, limit, chance, forecast.origin, past)
            if limit and not self._alerts.find(type):
                self._raise_if_due(limit, chance(limit.height), extreme, forecast, past)

    def consider_measured(self, forecast: Forecast, past: Past) -> None:
        """Raise only what the newest slot itself shows."""
        for limit in limits_of(self._settings, self._scale):
            if not self._alerts.find(limit.type):
                self._raise_if_due(limit, 0.0, forecast.extremes[TYPES.index(limit.type)], forecast, past)

    def snapshot(self) -> dict[str, Any]:
        return {type: asdict(course) for type, course in self._courses.items()}

    def restore(self, state: dict[str, Any]) -> None:
        self._courses = {type: _Course(**course) for type, course in state.items()}

    def _follow(self, alert: Alert, limit: Limit | None, chance: Chance, origin: int, past: Past) -> None:
        """An alert from an old state format has no details and no course yet."""
        course = self._courses.setdefault(alert.type, _Course(alert.raised - past.interval))
        details = alert.details or {"limit": limit and limit.value, "unit": self._spec.unit}
        if limit and limit.value == details["limit"]:  # or else the configuration has changed
            course.follow(past, origin, limit)
            risk = 1 if course.last_past == origin else chance(limit.height) / self._settings.limit_probability
            course.calm = course.calm + min(1.5 * (1 - risk), 1) ** 3 if risk < 1 else 0
            if course.calm < self._calm_needed:
                return
        details = details | {"outcome": self._outcome(self._courses.pop(alert.type), details["limit"])}
        self._alerts.end(alert, "cleared", origin, alert._replace(details=details))

    def _raise_if_due(self, limit: Limit, chance: float, worst: Extreme, forecast: Forecast, past: Past) -> None:
        origin, newest, decimals = forecast.origin, float(past.load[-1]), self._scale.decimals
        is_past, is_likely = limit.sign * newest > limit.height, chance >= self._settings.limit_probability
        if not is_past and not is_likely:
            return
        at_risk = self._times_at_risk(forecast, limit, worst) if is_likely else [origin]
        if is_past:
            alert = Alert(limit.type, "measured", origin, origin, round(newest, decimals), 1.0)
            worst = max(worst, Extreme(origin, newest, newest, newest), key=lambda one: limit.sign * one.value)
        else:
            expected = round(forecast.values[(min(at_risk) - origin) // past.interval - 1], decimals)
            alert = Alert(limit.type, "forecast", origin, min(at_risk), expected, round(chance, 3))
        details = {
            "limit": limit.value,
            "unit": self._spec.unit,
            "until": iso(max(at_risk)),
            "open_ended": max(at_risk) == origin + len(forecast.values) * past.interval,
            "worst": worst.payload(decimals),
        }
        self._alerts.announce(alert._replace(details=details))
        self._courses[limit.type] = _Course(origin - past.interval)
        self._courses[limit.type].follow(past, origin, limit)

    def _times_at_risk(self, forecast: Forecast, limit: Limit, worst: Extreme) -> list[int]:
        """Each side of a step is taken as half a normal distribution that fits its p10 or p90.

        Where the risk is spread over many steps, none may reach `limit_probability`: the likeliest then count.
        """
        least, chances = 1e-9 * self._scale.magnitude, []
        for value, low, high in zip(forecast.values, forecast.lows, forecast.highs, strict=True):
            width = high - value if value < limit.value else value - low
            score = P90 * (limit.sign * value - limit.height) / (width + least)
            chances.append(math.erfc(-score / math.sqrt(2)) / 2)
        enough = min(self._settings.limit_probability, 0.75 * max(chances))
        steps = [step for step, chance in enumerate(chances, 1) if chance >= enough > 0]
        return [worst.time, *(forecast.origin + step * self._spec.interval for step in steps)]

    def _outcome(self, course: _Course, limit: float | None) -> dict[str, Any]:
        decimals, worst, passed = self._scale.decimals, course.worst, course.slots_past > 0
        return {
            "passed": passed,
            "worst": None if worst is None else {"time": iso(course.worst_time), "value": round(worst, decimals) + 0.0},
            "excess": round(abs(worst - limit), decimals)
            if passed and worst is not None and limit is not None
            else 0.0,
            "seconds": course.slots_past * self._spec.interval,
            "first": iso(course.first_past) if passed else None,
            "last": iso(course.last_past) if passed else None,
        }
