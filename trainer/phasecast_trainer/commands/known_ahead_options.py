"""The options for what is known ahead: `--weather-forecast` and `--holidays`."""

from collections.abc import Callable
from pathlib import Path

import click

from phasecast_edge.bundle.calendar import Holidays
from phasecast_edge.core.weather_forecasts import WeatherForecasts
from phasecast_trainer.commands.history_options import Command
from phasecast_trainer.history.options import ReadOptions


def _holidays(_: click.Context, __: click.Parameter, choices: tuple[str, ...]) -> Holidays:
    from phasecast_trainer.known_ahead.holidays import read_holidays  # so that --help does not wait for it

    notes: list[str] = []
    files_known_ahead().extend(map(Path, choices))
    holidays = read_holidays(choices, notes)
    _say(notes)
    return holidays


holidays_option: Callable[[Command], Command] = click.option(
    "--holidays",
    metavar="CC[-REGION]|FILE",
    multiple=True,
    callback=_holidays,
    help="A country's holidays and weekend, such as NL or GB-ENG, or a file of dates. May be repeated.",
)
"""Passes `holidays`, as `Holidays`."""

weather_forecast_option: Callable[[Command], Command] = click.option(
    "--weather-forecast",
    metavar="FILE",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Temperature, radiation, wind or humidity known ahead: a table, or a saved Open-Meteo reply.",
)
"""Passes `weather_forecast`, as a path for `load_weather_forecast`."""


def load_weather_forecast(path: Path | None, options: ReadOptions) -> WeatherForecasts | None:
    """Read the file, and say on stderr what was understood and assumed."""
    if path is None:
        return None
    from phasecast_trainer.known_ahead.weather_file import read_weather_forecast

    notes: list[str] = []
    files_known_ahead().append(path)
    weather = read_weather_forecast(path, options, notes)
    _say(notes)
    return weather


def files_known_ahead() -> list[Path]:
    """What the two options of the running command may have read."""
    files: list[Path] = click.get_current_context().meta.setdefault(__name__, [])
    return files


def _say(notes: list[str]) -> None:
    for note in notes:
        click.echo(note, err=True)
