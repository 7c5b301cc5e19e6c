"""What the user can tell the reader about a history file."""

from dataclasses import dataclass

from phasecast_edge.errors import InputError
from phasecast_edge.grid import WEEK


@dataclass(frozen=True)
class ReadOptions:
    """The reading options of every command; None leaves a choice to the reader.

    A column is given by name or by its position from 1. `where` holds (column, value) pairs that a row must all
    match. `timezone` is an IANA name, for stamps with no offset. `date_order` is "dmy", "mdy" or "ymd". `interval`
    is in seconds. `energy` turns energy per interval into mean power. `stamps` says which end of its interval a
    stamp names, "start" or "end". `decimal` is the decimal mark, "." or ",". `sheet` names a workbook's sheet,
    or is "*" for all. `encoding` names the code page of text that is not Unicode.
    """

    time_column: str | None = None
    value_column: str | None = None
    where: tuple[tuple[str, str], ...] = ()
    timezone: str | None = None
    date_order: str | None = None
    interval: int | None = None
    energy: bool = False
    scale: float = 1.0
    stamps: str = "end"
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if not 1e-12 <= abs(self.scale) <= 1e12:
            raise InputError(f"--scale must be a factor such as 0.001 or -1, not {self.scale:g}.")
        if self.interval is not None and not 1 <= self.interval <= WEEK:
            raise InputError(f"--interval must be from 1 s to 7 days, not {self.interval} s.")
        for option, value, choices in (
            ("--stamps", self.stamps, ("start", "end")),
            ("--date-order", self.date_order or "dmy", ("dmy", "mdy", "ymd")),
            ("--decimal", self.decimal or ".", (".", ",")),
        ):
            if value not in choices:
                raise InputError(f"{option} must be {' or '.join(choices)}, not {value!r}.")
