"""The argument and options shared by every command that reads a history."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import Any

import click

from phasecast_edge.errors import InputError
from phasecast_trainer.durations import parse_duration
from phasecast_trainer.history.conversion import in_unit
from phasecast_trainer.history.history import History
from phasecast_trainer.history.options import ReadOptions

Command = Callable[..., Any]

_OPTIONS = (
    click.option("--time-column", metavar="COLUMN", help="The stamps' column, by name or position; or DATE,TIME."),
    click.option(
        "--value-column", metavar="COLUMN", multiple=True, help="The load's column, by name or position. Repeat to add."
    ),
    click.option("--minus-column", metavar="COLUMN", multiple=True, help="A column to subtract. May be repeated."),
    click.option(
        "--where",
        metavar="COLUMN=VALUE",
        multiple=True,
        help="Read only matching rows. Repeat it for one column to add those series.",
    ),
    click.option("--minus-where", metavar="COLUMN=VALUE", multiple=True, help="A series in rows to subtract."),
    click.option(
        "--timezone", metavar="ZONE", help="Such as Europe/Berlin: for stamps with no offset, and the calendar."
    ),
    click.option(
        "--date-order", type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False), help="How to read 03/04/25."
    ),
    click.option("--interval", metavar="DURATION", help="The slot length, such as 15min.  [default: the file's]"),
    click.option("--energy", is_flag=True, help="Values are energy per interval; turn them into mean power."),
    click.option(
        "--counter/--no-counter",
        default=None,
        help="Values are a running total of energy; or are not, as they may seem.",
    ),
    click.option(
        "--mode",
        type=click.Choice(["mean", "nearest", "hold"]),
        default="mean",
        show_default=True,
        help="How readings make a slot, as at the gateway. hold is for a row on each change.",
    ),
    click.option(
        "--max-hold", metavar="DURATION", default="1h", show_default=True, help="How long a value stands in hold mode."
    ),
    click.option("--scale", type=float, default=1.0, help="Multiply the load by this."),
    click.option(
        "--stamps",
        type=click.Choice(["start", "end"]),
        default="end",
        show_default=True,
        help="Which end of its interval a stamp names.",
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, where 1,234 reads both ways."),
    click.option("--sheet", metavar="NAME", help="The sheet to read, in a workbook with several; * for all."),
    click.option("--encoding", metavar="NAME", help="The code page of text that is not Unicode.  [default: cp1252]"),
)


def history_argument(command: Command) -> Command:
    """Add `HISTORY...`, passed as `paths`."""
    files = click.Path(exists=True, dir_okay=False, path_type=Path)
    return click.argument("paths", metavar="HISTORY...", nargs=-1, required=True, type=files)(command)


def history_options(command: Command) -> Command:
    """Add the reading options, passed together as `read_options`."""

    @wraps(command)
    def with_read_options(*arguments: Any, **keywords: Any) -> Any:
        given = {field.name: keywords.pop(field.name) for field in fields(ReadOptions)}
        given |= {key: tuple(map(_parse_condition, given[key])) for key in ("where", "minus_where")}
        given |= {key: given[key] or None for key in ("value_column", "minus_column")}
        given |= {key: parse_duration(given[key]) for key in ("interval", "max_hold") if given[key] is not None}
        return command(*arguments, read_options=ReadOptions(**given), **keywords)

    for option in reversed(_OPTIONS):
        option(with_read_options)
    return with_read_options


def load_history(paths: Sequence[Path], read_options: ReadOptions, unit: str | None = None) -> History:
    """Read the files, in `unit` if one is given, and say on stderr what was understood and assumed."""
    from phasecast_trainer.history.reader import read_history  # so that --help does not wait for it

    history = in_unit(read_history(paths, read_options), unit)
    for note in history.notes:
        click.echo(note, err=True)
    return history


def _parse_condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals or not column.strip():
        raise InputError(f"--where needs COLUMN=VALUE, such as --where Name=FEEDER1, but got {text!r}.")
    return column.strip(), value.strip()
