"""The gateway's one supply of weather forecasts, which all its series read. Loaded only for `[weather]`."""

import time
from collections import Counter
from collections.abc import Collection

from phasecast_edge.config import WeatherConfig
from phasecast_edge.core.events import LOAD
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.errors import InputError
from phasecast_edge.storage.recovery import RecoveringDatabase
from phasecast_edge.storage.stored_weather import StoredWeather
from phasecast_edge.throttle import Throttle, log
from phasecast_edge.weather import intake
from phasecast_edge.weather.documents import ImplausibleWeatherError
from phasecast_edge.weather.refreshed_file import RefreshedFile


class WeatherSupply:
    def __init__(self, config: WeatherConfig, database: RecoveringDatabase) -> None:
        self._stored = StoredWeather(database)
        self.forecasts = self._stored.forecasts
        self.counters: Counter[str] = Counter()
        self._throttle = Throttle()
        self.follow(config)

    def follow(self, config: WeatherConfig) -> None:
        """What is stored stays, whatever the source."""
        self.config, self._refusal = config, ""
        self._file = RefreshedFile(config.file) if config.file else None

    def take(self, payload: bytes, arrived: float, cores: Collection[SeriesCore]) -> None:
        """It is stored before this returns, and so before it is acknowledged or any forecast uses it."""
        if not payload and not self._file:  # how a retained message is withdrawn
            return
        max_age = self.config.max_age
        origins = [origin for core in cores if (origin := core.channels[LOAD].buffer.newest)]
        try:
            read = intake.read_payload(payload)
            is_news = not intake.is_repeat(read, self.forecasts, max_age)
            issue = intake.as_received(read, origins, arrived, max_age) if is_news else None
        except InputError as error:
            self._refuse(error)
            return
        self._refusal, self.forecasts.is_offered_nonsense = "", False
        if issue:
            self.counters["weather_forecasts"] += 1
            self.forecasts.add(issue)
            ahead = max((core.bundle.spec.horizon * core.bundle.spec.interval for core in cores), default=0)
            present = max((origin for origin in origins if origin < issue.times[-1]), default=0)
            self._stored.save(intake.fold_if_due(self.forecasts, present - ahead - intake.RELEARNED))

    def tick(self, cores: Collection[SeriesCore]) -> bool:
        """Tells whether the file has changed."""
        self._stored.save()
        try:
            changed = self._file and self._file.read_if_changed()
        except InputError as error:
            self._refuse(error)
            return True
        if changed:
            self.take(*changed, cores)
        return bool(changed)

    def faults(self, refused_filters: frozenset[str]) -> dict[str, str]:
        if self.config.topic in refused_filters:
            return {"weather_forecast_refused": f"the broker refused the subscription to {self.config.topic!r}"}
        return {"weather_forecast_refused": self._refusal} if self._refusal else {}

    def _refuse(self, error: InputError) -> None:
        self.counters["weather_forecasts_refused"] += 1
        self.forecasts.is_offered_nonsense = isinstance(error, ImplausibleWeatherError)
        self._refusal = f"the weather forecast {self.config} was not taken: {error}"
        if self._throttle.allows(self.forecasts.is_offered_nonsense, time.monotonic()):
            log.warning("%s", self._refusal)
