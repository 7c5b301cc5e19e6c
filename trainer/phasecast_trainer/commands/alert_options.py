"""The options that stand for a series' alert keys in the gateway's configuration."""

from functools import wraps
from typing import Any

import click

from phasecast_edge.core.settings import Settings
from phasecast_trainer.commands.history_options import Command

_OPTIONS = (
    click.option(
        "--sensitivity",
        type=float,
        default=Settings.sensitivity,
        show_default=True,
        help="Of inflection alerts, 0 to 1.",
    ),
    click.option("--overload-above", type=float, metavar="LOAD", help="The limit for overload alerts."),
    click.option("--reverse-flow-below", type=float, metavar="LOAD", help="The limit for reverse flow alerts."),
    click.option(
        "--limit-probability",
        type=float,
        default=Settings.limit_probability,
        show_default=True,
        help="How likely passing a limit must be for an alert.",
    ),
)
_KEYS = ("sensitivity", "overload_above", "reverse_flow_below", "limit_probability")


def alert_options(command: Command) -> Command:
    """Add them, passed together as `settings`."""

    @wraps(command)
    def with_settings(*arguments: Any, **keywords: Any) -> Any:
        settings = Settings(**{key: keywords.pop(key) for key in _KEYS})
        return command(*arguments, settings=settings, **keywords)

    for option in reversed(_OPTIONS):
        option(with_settings)
    return with_settings
