"""`overload` and `reverse_flow` alerts: the load is past a limit, or likely to pass it within the horizon."""

import math

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.alerts import Alert, Announcer
from phasecast_edge.core.forecasting import Forecast
from phasecast_edge.core.scale import Scale
from phasecast_edge.core.settings import Settings
from phasecast_edge.grid import MINUTE

CALM = 30 * MINUTE
_P90 = 1.2815515655446004  # standard deviations


def _normal_cdf(score: float) -> float:
    """The statistics module has one too, and takes a megabyte."""
    return math.erfc(-score / math.sqrt(2)) / 2


class LimitWatch:
    """Each side of the forecast is taken as half a normal distribution that fits its p10 or p90.

    An alert is raised at `limit_probability`, and cleared only when the probability has stayed below a third of that
    for half an hour, so a load that hovers at the limit gives one alert.
    """

    def __init__(self, spec: Spec, scale: Scale, settings: Settings, alerts: Announcer) -> None:
        self._spec, self._scale, self._alerts = spec, scale, alerts
        self._limits = {"overload": (1, settings.overload_above), "reverse_flow": (-1, settings.reverse_flow_below)}
        self._raise_at, self._clear_at = settings.limit_probability, settings.limit_probability / 3
        self._calm_needed = max(math.ceil(CALM / spec.interval), 2)
        self.calm: dict[str, int] = {}
        """For each open alert's type, how many forecasts in a row have shown little risk."""

    def consider(self, forecast: Forecast, newest: float) -> None:
        for type, (sign, limit) in self._limits.items():
            if limit is not None:
                self._follow(type, forecast, newest, sign, limit)
            elif type in self.calm:  # its limit was taken out of the configuration
                self._clear(type, forecast.origin)

    def _follow(self, type: str, forecast: Forecast, newest: float, sign: int, limit: float) -> None:
        origin, least = forecast.origin, 1e-9 * self._scale.magnitude
        chances = [
            _normal_cdf(sign * _P90 * (value - limit) / ((high - value if value < limit else value - low) + least))
            for value, low, high in zip(forecast.values, forecast.lows, forecast.highs, strict=True)
        ]
        is_past, worst = sign * (newest - limit) > 0, max(chances)
        if type in self.calm:
            self.calm[type] = 0 if is_past or worst >= self._clear_at else self.calm[type] + 1
            if self.calm[type] >= self._calm_needed:
                self._clear(type, origin)
        elif is_past:
            self._raise(Alert(type, "measured", origin, origin, round(newest, self._scale.decimals), 1.0))
        elif worst >= self._raise_at:
            step = next(step for step, chance in enumerate(chances) if chance >= self._raise_at)
            time = origin + (step + 1) * self._spec.interval
            expected = round(forecast.values[step], self._scale.decimals)
            self._raise(Alert(type, "forecast", origin, time, expected, round(worst, 3)))

    def _raise(self, alert: Alert) -> None:
        self.calm[alert.type] = 0
        self._alerts.announce(alert)

    def _clear(self, type: str, origin: int) -> None:
        del self.calm[type]
        for alert in self._alerts.find(type):
            self._alerts.end(alert, "cleared", origin)
