"""What the user can tell the reader about a history file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import HOUR, WEEK

Columns = str | tuple[str, ...] | None
Conditions = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class ReadOptions:
    """The reading options of every command, as docs/history-files.md has them; None leaves a choice to the reader.

    A column is given by name or by its position from 1. `where` and `minus_where` hold (column, value) pairs.
    `interval` and `max_hold` are in seconds. `counter` is False where the user has said that the values are no
    running total, however they look.
    """

    time_column: str | None = None
    value_column: Columns = None
    minus_column: Columns = None
    where: Conditions = ()
    minus_where: Conditions = ()
    timezone: str | None = None
    date_order: str | None = None
    interval: int | None = None
    energy: bool = False
    counter: bool | None = None
    mode: str = "mean"
    max_hold: int = HOUR
    scale: float = 1.0
    stamps: str = "end"
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if not 1e-12 <= abs(self.scale) <= 1e12:
            raise InputError(f"--scale must be a factor such as 0.001 or -1, not {self.scale:g}.")
        for option, seconds in (("--interval", self.interval), ("--max-hold", self.max_hold)):
            require(seconds is None or 1 <= seconds <= WEEK, f"{option} must be from 1 s to 7 days, not {seconds} s.")
        for option, value, choices in (
            ("--stamps", self.stamps, ("start", "end")),
            ("--mode", self.mode, ("mean", "nearest", "hold")),
            ("--date-order", self.date_order or "dmy", ("dmy", "mdy", "ymd")),
            ("--decimal", self.decimal or ".", (".", ",")),
        ):
            if value not in choices:
                raise InputError(f"{option} must be {' or '.join(choices)}, not {value!r}.")
        require(
            self.counter or not (self.energy and self.mode == "hold"),
            "--energy is for energy per interval, and --mode hold for power that stands until it changes. Give one.",
        )

    @property
    def columns(self) -> list[tuple[str, int]]:
        """The load's columns, each with its sign. None were named if it is empty."""
        return [
            (name, sign)
            for given, sign in ((self.value_column, 1), (self.minus_column, -1))
            for name in ((given,) if isinstance(given, str) else given or ())
            if name
        ]


def conditions(values: Mapping[str, str | Sequence[str]]) -> Conditions:
    """The pairs for a value, or a list of them, under each column's name."""
    return tuple(
        (name, value) for name, given in values.items() for value in ([given] if isinstance(given, str) else given)
    )
