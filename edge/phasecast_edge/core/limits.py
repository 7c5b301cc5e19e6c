"""`overload` and `reverse_flow` alerts: the load is past a limit, or likely to pass it within the horizon."""

import math
from statistics import NormalDist

import numpy as np

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.alerts import Alert, Announcer
from phasecast_edge.core.forecasting import Forecast
from phasecast_edge.core.settings import Settings
from phasecast_edge.grid import MINUTE

CALM = 30 * MINUTE
_NORMAL = NormalDist()
_P90 = _NORMAL.inv_cdf(0.9)


class LimitWatch:
    """Each side of the forecast is taken as half a normal distribution that fits its p10 or p90.

    An alert is raised at `limit_probability`, and cleared only when the probability has stayed below a third of that
    for half an hour, so a load that hovers at the limit gives one alert.
    """

    def __init__(self, spec: Spec, settings: Settings, alerts: Announcer) -> None:
        self._spec, self._alerts = spec, alerts
        self._limits = {"overload": (1, settings.overload_above), "reverse_flow": (-1, settings.reverse_flow_below)}
        self._raise_at = _NORMAL.inv_cdf(settings.limit_probability)
        self._clear_at = _NORMAL.inv_cdf(settings.limit_probability / 3)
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
        origin, (value, low, high) = forecast.origin, forecast.curves
        width = np.where(value < limit, high - value, value - low) + 1e-9 * self._spec.training.magnitude
        scores = sign * _P90 * (value - limit) / width  # standard deviations past the limit
        is_past, worst = sign * (newest - limit) > 0, float(scores.max())
        if type in self.calm:
            self.calm[type] = 0 if is_past or worst >= self._clear_at else self.calm[type] + 1
            if self.calm[type] >= self._calm_needed:
                self._clear(type, origin)
        elif is_past:
            self._raise(Alert(type, "measured", origin, origin, round(newest, self._spec.decimals), 1.0))
        elif worst >= self._raise_at:
            step = int((scores >= self._raise_at).argmax())
            time, expected = origin + (step + 1) * self._spec.interval, round(float(value[step]), self._spec.decimals)
            self._raise(Alert(type, "forecast", origin, time, expected, round(_NORMAL.cdf(worst), 3)))

    def _raise(self, alert: Alert) -> None:
        self.calm[alert.type] = 0
        self._alerts.announce(alert)

    def _clear(self, type: str, origin: int) -> None:
        del self.calm[type]
        for alert in self._alerts.find(type):
            self._alerts.end(alert, "cleared", origin)
