"""What a program may do: read a history, train or write a starter, load a bundle, forecast."""

from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from phasecast_edge.bundle import bundle as bundles
from phasecast_edge.bundle.calendar import Holidays
from phasecast_edge.bundle.saving import check_destination
from phasecast_edge.core.weather_forecasts import WeatherForecasts
from phasecast_edge.errors import require
from phasecast_edge.grid import spoken
from phasecast_trainer import training
from phasecast_trainer.evaluation.replay import newest_forecast
from phasecast_trainer.export.bundle import write_bundle
from phasecast_trainer.export.starter import write_starter
from phasecast_trainer.history import reader
from phasecast_trainer.history.conversion import for_bundle, in_unit
from phasecast_trainer.history.history import History
from phasecast_trainer.history.options import ReadOptions, conditions
from phasecast_trainer.known_ahead.holidays import read_holidays
from phasecast_trainer.known_ahead.weather_file import read_weather_forecast
from phasecast_trainer.model_base.options import DEFAULT_HORIZON, DEFAULT_MODEL, TrainOptions

File = str | PathLike[str]


class Bundle:
    """A verified bundle, from `train` or `load_bundle`. `interval` is in seconds and `horizon` in steps."""

    def __init__(self, loaded: bundles.Bundle) -> None:
        self._loaded = loaded
        spec = loaded.spec
        self.model, self.interval, self.horizon, self.unit = spec.label, spec.interval, spec.horizon, spec.unit

    def __repr__(self) -> str:
        return f"<Bundle {self.model}: {self.horizon} steps of {spoken(self.interval)}>"


def read_history(
    files: File | Sequence[File],
    *,
    time_column: str | None = None,
    value_column: str | Sequence[str] | None = None,
    minus_column: str | Sequence[str] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    minus_where: Mapping[str, str | Sequence[str]] | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    interval: int | None = None,
    energy: bool = False,
    counter: bool | None = None,
    mode: str = "mean",
    max_hold: int = 3600,
    scale: float = 1.0,
    stamps: str = "end",
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> History:
    """Read one export or several, with the command line's reading options. Lengths of time are in seconds."""
    options = ReadOptions(
        time_column=time_column,
        value_column=value_column if isinstance(value_column, str) else tuple(value_column or ()),
        minus_column=minus_column if isinstance(minus_column, str) else tuple(minus_column or ()),
        where=conditions(where or {}),
        minus_where=conditions(minus_where or {}),
        timezone=timezone,
        date_order=date_order,
        interval=interval,
        energy=energy,
        counter=counter,
        mode=mode,
        max_hold=max_hold,
        scale=scale,
        stamps=stamps,
        decimal=decimal,
        sheet=sheet,
        encoding=encoding,
    )
    paths = [files] if isinstance(files, str | PathLike) else files
    return reader.read_history([Path(path) for path in paths], options)


def train(
    history: History,
    out: File,
    *,
    model: str = DEFAULT_MODEL,
    horizon: int = DEFAULT_HORIZON,
    unit: str | None = None,
    weather: bool = False,
    seed: int = 0,
    weather_forecast: File | None = None,
    holidays: File | Sequence[File] = (),
) -> Bundle:
    """Fit, validate and write a bundle to the folder `out`, as `phasecast train` does."""
    options = TrainOptions(
        model=model,
        horizon=horizon,
        unit=unit,
        weather=weather,
        seed=seed,
        weather_forecast=_weather(weather_forecast, history),
        holidays=_holidays(holidays),
    )
    check_destination(Path(out))
    write_bundle(training.train(in_unit(history, unit), options), Path(out))
    return load_bundle(out)


def starter(
    out: File,
    *,
    interval: int = 900,
    horizon: int = DEFAULT_HORIZON,
    timezone: str = "UTC",
    unit: str | None = None,
    holidays: File | Sequence[File] = (),
) -> Bundle:
    """Write a bundle that needs no history to the folder `out`, as `phasecast starter` does."""
    write_starter(Path(out), interval, timezone, TrainOptions(horizon=horizon, unit=unit, holidays=_holidays(holidays)))
    return load_bundle(out)


def load_bundle(folder: File) -> Bundle:
    """Load and verify a bundle, as the gateway does."""
    return Bundle(bundles.load_bundle(Path(folder)))


def forecast(bundle: Bundle, history: History, *, weather_forecast: File | None = None) -> dict[str, Any]:
    """The forecast message that a gateway holding this history would publish for its newest reading."""
    require(
        history.interval == bundle.interval,
        f"the history's slots are {spoken(history.interval)} and the bundle's {spoken(bundle.interval)}: "
        f"read it with interval={bundle.interval}",
    )
    history = for_bundle(history, bundle._loaded.spec)
    return newest_forecast(bundle._loaded, history, _weather(weather_forecast, history)).payload


def _weather(file: File | None, history: History) -> WeatherForecasts | None:
    return None if file is None else read_weather_forecast(Path(file), ReadOptions(timezone=history.timezone), [])


def _holidays(choices: File | Sequence[File]) -> Holidays:
    several = [choices] if isinstance(choices, str | PathLike) else choices
    return read_holidays([fspath(choice) for choice in several], [])
