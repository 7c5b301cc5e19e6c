"""What the user can tell the reader about a history file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """The reading options of every command; None leaves a choice to the reader.

    A column is given by name or by its position from 1. `where` holds (column, value) pairs that a row must all
    match. `timezone` is an IANA name, for stamps with no offset. `date_order` is "dmy", "mdy" or "ymd". `interval`
    is in seconds. `energy` turns energy per interval into mean power. `stamps` says which end of its interval a
    stamp names, "start" or "end". `decimal` is the decimal mark, "." or ",".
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
