"""A time of day that is spread over columns, joined into one."""

from dataclasses import replace

from phasecast_edge.errors import InputError
from phasecast_trainer.history import names
from phasecast_trainer.history.table import Cell, Column


def joined(columns: list[Column], mark: str) -> Column:
    rows = zip(*([str(column.cells[code]) for code in column.codes.tolist()] for column in columns), strict=True)
    cells = (mark.join(cell and cell.zfill(2) for cell in row) for row in rows)
    return Column.of(cells, ", ".join(column.name for column in columns), columns[0].position)


def is_half_of_day(column: Column) -> bool:
    return column.mostly(lambda cell: str(cell).upper().replace(".", "") in ("AM", "PM"))


def with_half_of_day(clock: Column, half: Column) -> Column:
    """A stamp, a time or a bare hour, with the AM or PM from another column."""
    hours = replace(clock, cells=[f"{cell}:00" if str(cell).isdecimal() else cell for cell in clock.cells])
    return joined([hours, half], " ")


def counts_within_hour(column: Column) -> bool:
    """Such as "Interval" from 1 to 4."""
    return names.PERIOD(column.name) and _numbers(column) in ({*range(1, count + 1)} for count in (2, 4, 6, 12))


def hour_and_part(hour: Column, part: Column, end: bool) -> Column:
    """The end or start of each numbered part of an hour. Hours count from 1 unless there is an hour 0."""
    first, minutes = int(0 not in _numbers(hour)), 60 // max(_numbers(part))
    if max(_numbers(hour), default=0) > 24:
        raise InputError(f"{hour.label} counts past 24 beside {part.label}. Export times of day instead.")

    def clock(cell: Cell) -> str:
        hours, _, parts = str(cell).partition(" ")
        if not (_is_count(hours) and _is_count(parts)):
            return str(cell)
        return "{}:{:02}".format(*divmod((int(hours) - first) * 60 + (int(parts) - (not end)) * minutes, 60))

    both = joined([hour, part], " ")
    return replace(both, cells=[clock(cell) for cell in both.cells])


def _numbers(column: Column) -> set[int]:
    return {int(cell) for cell in column.cells if _is_count(cell)}


def _is_count(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.isdecimal() and len(cell) < 5
