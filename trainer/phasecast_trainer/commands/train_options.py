"""The options shared by every command that trains."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from typing import Any

import click

from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import spoken
from phasecast_trainer.commands.history_options import Command, parse_duration
from phasecast_trainer.models.options import DEFAULT_HORIZON, DEFAULT_MODEL, TrainOptions
from phasecast_trainer.models.table import MODELS

model_option: Callable[[Command], Command] = click.option(
    "--model", type=click.Choice(list(MODELS)), default=DEFAULT_MODEL, show_default=True, help="What to fit."
)


def _duration(_: click.Context, __: click.Parameter, text: str) -> int:
    return 0 if text == "0" else parse_duration(text)


_OPTIONS = (
    click.option(
        "--horizon",
        default=str(DEFAULT_HORIZON),
        show_default=True,
        metavar="STEPS|DURATION",
        help="How far to forecast: 12, or 1h.",
    ),
    click.option("--unit", help="The load's unit as messages should name it, such as MW.  [default: the file's]"),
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
)


@dataclass(frozen=True)
class TrainRequest:
    """The options as they were given. A horizon such as 1h becomes steps only once the interval is known."""

    horizon: str
    others: dict[str, Any]

    def options(self, model: str, interval: int) -> TrainOptions:
        return TrainOptions(model=model, horizon=parse_horizon(self.horizon, interval), **self.others)


def parse_horizon(text: str, interval: int) -> int:
    if text.strip().isdecimal() and len(text) < 10:
        return int(text)
    try:
        steps, rest = divmod(parse_duration(text), interval)
    except InputError:
        raise InputError(f"--horizon needs steps or a length of time, such as 12 or 1h, but got {text!r}") from None
    require(not rest, f"--horizon {text} is not a whole number of the history's steps of {spoken(interval)}")
    return steps


def train_options(command: Command) -> Command:
    """Add the training options other than the model, passed together as `request`."""

    @wraps(command)
    def with_request(*arguments: Any, **keywords: Any) -> Any:
        given = {field.name: keywords.pop(field.name) for field in fields(TrainOptions) if field.name != "model"}
        return command(*arguments, request=TrainRequest(given.pop("horizon"), given), **keywords)

    for option in reversed(_OPTIONS):
        option(with_request)
    return with_request
