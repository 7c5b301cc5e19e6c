"""Why a forecast had no weather to go by, and the `data` alert when that lasts."""

from typing import TYPE_CHECKING

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.alerts import Alert, Announcer
from phasecast_edge.grid import HOUR

if TYPE_CHECKING:  # a gateway with no weather does not load it
    from phasecast_edge.core.weather_forecasts import WeatherForecasts

TYPE, KIND = "data", "weather"
PATIENCE = 3 * HOUR


class WeatherWatch:
    def __init__(self, spec: Spec, is_learning: bool, weather: "WeatherForecasts | None", alerts: Announcer) -> None:
        self._spec, self._weather, self._alerts = spec, weather, alerts
        # Only the learner reads the weather.
        self._is_expected = is_learning and spec.learning is not None and (weather is not None or spec.weather_forecast)
        self.since: int | None = None
        """The first of the origins that have lacked weather."""

    def reasons(self, origin: int) -> list[str]:
        """Call it for each forecast."""
        spec, raised = self._spec, self._alerts.find(TYPE, KIND)
        lack = None
        if self._is_expected:
            lack = self._weather.lack(origin, spec.interval, spec.horizon) if self._weather else "missing"
        if lack is None:
            self.since = None
            for alert in raised:
                self._alerts.end(alert, "cleared", origin)
            return []
        self.since = min(self.since or origin, origin)
        if not raised and origin - self.since >= PATIENCE:
            self._alerts.announce(Alert(TYPE, KIND, origin, self.since))
        return [f"weather_forecast_{lack}"]
