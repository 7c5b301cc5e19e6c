"""Find the first reading among title rows, and store the rows as columns."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, zip_longest

import numpy as np

from phasecast_edge.arrays import Ints
from phasecast_edge.errors import InputError
from phasecast_trainer.history import limits
from phasecast_trainer.history.files.blocks import with_block_headers, with_block_titles
from phasecast_trainer.history.files.day_columns import by_reading, find_day_columns
from phasecast_trainer.history.files.header import find_header, heading, is_time_heading, other_names
from phasecast_trainer.history.table import CellCoder, Column, NumberedRow, Row, Table
from phasecast_trainer.history.timing.spelling import is_numeric_stamp, is_written_stamp
from phasecast_trainer.history.values.numbers import is_number
from phasecast_trainer.history.wording import quoted

HEAD_ROWS = 100  # the readings must start within this many filled rows
_STAMP_COLUMNS = 320  # a date may follow a whole day of readings
_HEADER_ROWS = 8
_ROWS_AT_ONCE = 500
_YEAR_MONTH_DAY = re.compile(r"(19|20)\d\d [01]?\d [0-3]?\d")


class NoTableError(InputError):
    """No row holds a stamp."""


def is_reading(row: Row) -> bool:
    """Whether a row has a stamp, and a cell beside it."""
    return len(row) > 1 and any(_stamp_places(row))


def tabulate(rows: Iterable[NumberedRow]) -> Table:
    """The table in a sheet or text that may have title rows, a row of units, or no header at all."""
    filled = (numbered for numbered in rows if any(numbered[1]))
    head = list(islice(filled, HEAD_ROWS))
    if not head:
        raise NoTableError("It is empty.")
    cells = [row for _, row in head]
    if (dates := find_day_columns(cells)) is not None:
        return store(*by_reading(head, dates, filled))
    place = _stamp_place(cells)
    first = _first_reading(cells, place)
    if first and _lacks_row_names(cells[first - 1], cells[first:], place):
        cells[first - 1] = ("row", *cells[first - 1])
    above = cells[max(0, first - _HEADER_ROWS) : first]
    header = find_header(above, place, cells[first:])
    width = len(header) or Counter(len(row) for row in cells[first:]).most_common(1)[0][0]
    first -= _unstamped_readings(cells[:first], header)
    table = store(header or [""] * width, chain(head[first:], filled))
    named = zip(table.columns, other_names(above, [column.name for column in table.columns]), strict=True)
    table = replace(table, columns=tuple(replace(column, other_names=others) for column, others in named))
    titled = with_block_titles(table, cells[:first])
    return with_block_headers(table, place) if titled is table else titled


def store(header: list[str], rows: Iterator[NumberedRow]) -> Table:
    """Rows as columns, a few at a time, so that a large file is never held as separate strings."""
    width = len(header)
    limits.check_shape(1, width)
    coders = [CellCoder() for _ in header]
    codes: list[list[Ints]] = [[] for _ in header]
    lines: list[int] = []
    overlong: list[bool] = []
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        numbers, cells_by_row = zip(*batch, strict=True)
        lines += numbers
        limits.check_shape(len(lines), width)
        fits = max(map(len, cells_by_row)) <= width
        overlong += [False] * len(batch) if fits else [any(row[width:]) for row in cells_by_row]
        columns = chain(zip_longest(*cells_by_row, fillvalue=""), [[""] * len(batch)] * width)
        for coder, parts, cells in zip(coders, codes, columns, strict=False):
            parts.append(coder.code(cells))
    if not lines or not width:
        raise NoTableError("It has no rows of readings.")
    stored = (Column(name, at, coders[at].cells, np.concatenate(codes[at])) for at, name in enumerate(header))
    return Table(tuple(stored), np.array(lines), np.array(overlong))


def _stamp_places(row: Row) -> Iterator[tuple[int, int]]:
    """Where a row may have its stamp, each place with a weight: a number may be a load or a meter's id instead."""
    for place, cell in enumerate(row[:_STAMP_COLUMNS]):
        if is_written_stamp(cell):
            yield place, 3
        elif is_numeric_stamp(cell) or _YEAR_MONTH_DAY.fullmatch(" ".join(map(str, row[place : place + 3]))):
            yield place, 2


def _has_number(row: Row, beside: int) -> bool:
    return any(is_number(cell) for place, cell in enumerate(row) if place != beside)


def _stamp_place(rows: list[Row]) -> int:
    votes: Counter[int] = Counter()
    for row in rows:
        for place, weight in _stamp_places(row):
            votes[place] += weight * (2 if _has_number(row, place) else 1)
    if not votes:
        shown = " ".join(map(str, rows[min(1, len(rows) - 1)]))
        raise NoTableError(
            f"No date was found in its first {HEAD_ROWS} rows, which look like {quoted(shown)}. "
            "Each row needs a stamp, such as 2026-03-02 10:15, and a load."
        )
    return votes.most_common(1)[0][0]


def _first_reading(rows: list[Row], place: int) -> int:
    stamped = [any(found == place for found, _ in _stamp_places(row)) for row in rows]
    readings = [at for at, row in enumerate(rows) if stamped[at] and _has_number(row, place)]
    headings = [at for at, row in enumerate(rows) if is_time_heading(row, place)]
    headings = [row for row in headings if sum(at < row for at in readings) < min(4, len(readings) / 2)]
    if headings:  # a title or a table of facts may hold a date and a number too
        last = max(row for row in headings if row == headings[0] or rows[row] != rows[headings[0]])
        readings = [at for at in readings if at > last]
    first = readings[0] if readings else len(rows) - 1 - stamped[::-1].index(True)
    while first and stamped[first - 1] and len(rows[first - 1]) > 1:  # the first readings may be blank
        first -= 1
    return first


def _lacks_row_names(header: Row, body: list[Row], place: int) -> bool:
    """R numbers its rows and gives that column no heading, so the time's heading stands one place too early."""
    numbered = all(len(row) == len(header) + 1 and str(row[0]).isdigit() for row in body)
    return place > 0 and numbered and is_time_heading(header, place - 1) and not is_time_heading(header, place)


def _unstamped_readings(above: list[Row], header: list[str]) -> int:
    """Rows with numbers just under the header belong to the table, so that their bad stamps get reported."""
    for count, row in enumerate(reversed(above)):
        if not header or not _has_number(row, -1) or heading(row[0]) == header[0]:
            return count
    return 0
