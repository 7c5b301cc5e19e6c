"""The options shared by every command that trains."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import wraps
from typing import Any, get_args

import click

from phasecast_edge.errors import require
from phasecast_trainer.commands.history_options import Command
from phasecast_trainer.commands.known_ahead_options import (
    holidays_option,
    load_weather_forecast,
    weather_forecast_option,
)
from phasecast_trainer.durations import parse_duration, parse_horizon
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.model_base.options import (
    DEFAULT_HORIZON,
    DEFAULT_LEVELS,
    DEFAULT_MODEL,
    MODEL_OPTIONS,
    Search,
    TrainOptions,
)
from phasecast_trainer.models.table import MODELS, check_taken, narrowed, takers

model_option: Callable[[Command], Command] = click.option(
    "--model", type=click.Choice(list(MODELS)), default=DEFAULT_MODEL, show_default=True, help="What to fit."
)


def _duration(_: click.Context, __: click.Parameter, text: str) -> int:
    return 0 if text == "0" else parse_duration(text)


def _layers(_: click.Context, __: click.Parameter, text: str | None) -> tuple[int, ...] | None:
    if text is None:
        return None
    require(
        re.fullmatch(r"[0-9]{1,6}( *[,-] *[0-9]{1,6})*", text.strip()),
        f"--layers needs the units in each hidden layer, such as 25,15,20,15, but got {text!r:.60}",
    )
    return tuple(map(int, re.split("[,-]", text)))


def _for_some_models(name: str, purpose: str, **settings: Any) -> Callable[[Command], Command]:
    return click.option(MODEL_OPTIONS[name], name, help=f"{purpose}  [{', '.join(takers(name))}]", **settings)


def _switch(name: str, purpose: str) -> Callable[[Command], Command]:
    """A flag that turns its field away from the default."""
    default = getattr(TrainOptions, name)
    return _for_some_models(name, purpose, is_flag=True, callback=lambda _, __, given: given != default)


_OPTIONS = (
    click.option(
        "--horizon",
        default=str(DEFAULT_HORIZON),
        show_default=True,
        metavar="STEPS|DURATION",
        help="How far to forecast: 12, or 1h.",
    ),
    click.option("--unit", help="The load's unit, such as MW. A file in kW is converted.  [default: the file's]"),
    click.option(
        "--seed", type=click.IntRange(0), default=0, show_default=True, help="The same seed gives the same bundle."
    ),
    click.option(
        "--sharp-threshold",
        type=click.FloatRange(0, 1, min_open=True, max_open=True),
        default=TrainOptions.sharp_threshold,
        show_default=True,
        help="The least sharp degree of an inflection.",
    ),
    click.option(
        "--sharp-arm",
        default="1h",
        show_default=True,
        metavar="DURATION",
        callback=_duration,
        help="How far to either side a bend is measured.",
    ),
    click.option(
        "--sharp-smoothing",
        default="15min",
        show_default=True,
        metavar="DURATION",
        callback=_duration,
        help="How far to either side the load is averaged first.",
    ),
    weather_forecast_option,
    holidays_option,
    _switch("weather", "Also read the file's temperature and humidity. The gateway will need them too."),
    _for_some_models("delay", "The phase space's delay.", type=int, metavar="STEPS"),
    _for_some_models("dimension", "The phase space's dimension.", type=int),
    _switch("embedding", "Read the newest 5 readings, or --dimension of them, in place of a phase space."),
    _for_some_models("layers", "Units in each hidden layer. An RBF has one.", metavar="N,N,...", callback=_layers),
    _for_some_models(
        "search",
        "How to choose the layers: budget is the default, and full fits up to 625 networks.",
        type=click.Choice(get_args(Search)),
    ),
    _switch("pretraining", "Start from random weights."),
    _switch("backprop", "Train by plain back-propagation in place of Levenberg-Marquardt."),
    _for_some_models("levels", f"Wavelet levels, {DEFAULT_LEVELS} by default. 0 is the direct method.", type=int),
    _switch("bbo", "Keep the k-means centres."),
)


@dataclass(frozen=True)
class TrainRequest:
    """The options as they were given. A horizon such as 1h becomes steps only once the interval is known."""

    horizon: str
    others: dict[str, Any]

    def options(self, model: str, interval: int) -> TrainOptions:
        """For one model. An option that it does not take is an error."""
        return self.options_for_each([model], interval)[0]

    def options_for_each(self, models: Sequence[str], interval: int) -> list[TrainOptions]:
        """Each model gets the options that it takes. One that none of them takes is an error."""
        options = TrainOptions(horizon=parse_horizon(self.horizon, interval), **self.others)
        check_taken(options, models)
        return [narrowed(options, model) for model in models]


def train_options(command: Command) -> Command:
    """Add the training options other than the model, passed together as `request`. It goes above `history_options`."""

    @wraps(command)
    def with_request(*arguments: Any, **keywords: Any) -> Any:
        given = {field.name: keywords.pop(field.name) for field in fields(TrainOptions) if field.name != "model"}
        spelling = ReadOptions(**{name: keywords[name] for name in ("timezone", "date_order")})
        given["weather_forecast"] = load_weather_forecast(given["weather_forecast"], spelling)
        return command(*arguments, request=TrainRequest(given.pop("horizon"), given), **keywords)

    for option in reversed(_OPTIONS):
        option(with_request)
    return with_request
