"""The weather forecasts and holidays that the manifest gives single series."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from phasecast_edge.bundle.calendar import Holidays
from phasecast_edge.core.weather_forecasts import WeatherForecasts
from phasecast_trainer.fleet.manifest import Entry, Manifest, Settings
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.known_ahead.holidays import read_holidays
from phasecast_trainer.known_ahead.weather_file import read_weather_forecast
from phasecast_trainer.models.table import check_taken


class KnownAhead:
    """Paths are from `folder`, the manifest's. What several series share is read once."""

    def __init__(self, folder: Path, say: Callable[[str], None]) -> None:
        self._folder, self._say = folder, say
        self._weather: dict[tuple[str, ReadOptions], WeatherForecasts] = {}
        self._holidays: dict[tuple[str, ...], Holidays] = {}

    def files(self, manifest: Manifest) -> list[Path]:
        """They may lie among the histories, and are none."""
        names = (name for entry in manifest.series.values() for name in (entry.weather_forecast, *_choices(entry)))
        return [self._folder / name for name in names if name]

    def given(self, entry: Entry, settings: Settings) -> Settings:
        """An empty `weather_forecast` or `holidays` takes the command line's away."""
        train = settings.train
        notes: list[str] = []
        if (name := entry.weather_forecast) is not None:
            spelling = ReadOptions(timezone=settings.read.timezone, date_order=settings.read.date_order)
            if name and (name, spelling) not in self._weather:
                self._weather[name, spelling] = read_weather_forecast(self._folder / name, spelling, notes)
            train = replace(train, weather_forecast=self._weather.get((name, spelling)))
        if entry.holidays is not None:
            if (choices := _choices(entry)) not in self._holidays:
                self._holidays[choices] = read_holidays(choices, notes, self._folder)
            train = replace(train, holidays=self._holidays[choices])
        check_taken(train, [train.model])
        for note in notes:
            self._say(note)
        return replace(settings, train=train)


def _choices(entry: Entry) -> tuple[str, ...]:
    return tuple(filter(None, [entry.holidays] if isinstance(entry.holidays, str) else entry.holidays or ()))
