"""Which series run, and with what. One series' bad bundle is that series' trouble alone."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any, NamedTuple

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.config import Config, SeriesConfig
from phasecast_edge.core.events import Now
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from phasecast_edge.errors import InputError
from phasecast_edge.storage.state_writer import StateWriter
from phasecast_edge.throttle import log

if TYPE_CHECKING:
    from phasecast_edge.core.weather_forecasts import WeatherForecasts


class Trouble(NamedTuple):
    reason: str
    detail: str


class SeriesSet:
    def __init__(self, writer: StateWriter) -> None:
        self.cores: dict[str, SeriesCore] = {}
        self.weather: WeatherForecasts | None = None
        """What the cores of the next `arrange` read."""
        self._troubles: dict[str, Trouble] = {}
        self._settings: dict[str, list[object]] = {}
        self._writer = writer

    def arrange(self, config: Config, bundles: dict[str, Bundle | InputError], now: Now) -> None:
        """A series whose bundle and settings are unchanged keeps its core. One with a bad bundle keeps its old one."""
        cores, self._troubles = {}, {}
        for series in config.series:
            if bundle := self._choose(series.name, bundles[series.name]):
                cores[series.name] = self._core(series, bundle, now)
        self.cores = cores
        self._writer.keep_only(cores)

    def annotate(self, series: dict[str, Any]) -> dict[str, Any]:
        """Add the troubles to the running series' parts of the status, and the series that do not run."""
        unstored = {name: Trouble("history_mismatch", text) for name, text in self._writer.unstored().items()}
        for name, (reason, detail) in (unstored | self._troubles).items():
            idle: dict[str, Any] = {"model": None, "origin": None, "counters": {}, "open_alerts": [], "accuracy": None}
            series.setdefault(name, {"health": "failed", "reasons": [reason], **idle})["faults"] = {reason: detail}
        return series

    def _choose(self, name: str, bundle: Bundle | InputError) -> Bundle | None:
        old = self.cores.get(name)
        if isinstance(bundle, InputError):
            trouble = Trouble("bad_bundle", str(bundle))
        elif conflict := self._writer.conflict(name, bundle.spec):
            trouble = Trouble("history_mismatch", conflict)
        else:
            return bundle
        self._troubles[name] = trouble
        log.error("%s: %s; %s", name, trouble.detail, "the old bundle stays" if old else "it is not forecast")
        return old.bundle if old else None

    def _core(self, series: SeriesConfig, bundle: Bundle, now: Now) -> SeriesCore:
        old, settings = self.cores.get(series.name), [getattr(series, field.name) for field in fields(Settings)]
        if old and old.bundle is bundle and old.weather is self.weather and self._settings[series.name] == settings:
            return old
        core, self._settings[series.name] = SeriesCore(series.name, bundle, series, self.weather), settings
        if old:
            log.info("%s: now running %s", series.name, bundle.spec.label)
        self._writer.attach(core, now)
        return core
