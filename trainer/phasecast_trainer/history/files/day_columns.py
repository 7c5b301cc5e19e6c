"""Tables with a column a day and a row for each time of day, turned into a row a reading."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from phasecast_trainer.history import limits, names
from phasecast_trainer.history.table import Cell, NumberedRow, Row
from phasecast_trainer.history.timing.spelling import is_clock, is_numeric_stamp, is_written_stamp, split_stamp
from phasecast_trainer.history.values.units import unit_in_heading

_FEWEST_TIMES = 12
_DECORATION = re.compile(r"(?<=\d) *[\[(][A-Za-z]+[\])]$|^(?:HE|H|P|SP|Hour|Period) ?(?=\d{1,3}$)")
_BARE_HOUR = re.compile(r"^(\d\d?) ?(?=[AaPp][Mm]$)")


def find_day_columns(rows: list[Row]) -> int | None:
    """The place of a row of dates that has times of day or numbered periods under its first columns, and no dates."""
    rows = [_plain(row) for row in rows]
    for at, row in enumerate(rows):
        days = _days(row)
        if len(days) < 2 or days[0] == 0:
            continue
        below = [other for other in rows[at + 1 :] if not any(map(is_written_stamp, other[: days[0]]))]
        if _time_place(below, days[0]) is not None and not any(map(is_written_stamp, chain(*below[:3]))):
            return at
    return None


def by_reading(
    head: list[NumberedRow], at: int, rest: Iterable[NumberedRow]
) -> tuple[list[str], Iterator[NumberedRow]]:
    """The header and rows of the same readings, day after day. Other columns before the days stay, as tags."""
    dates = _plain(head[at][1])
    days = _days(dates)
    place = _time_place([_plain(row) for _, row in head[at + 1 :]], days[0]) or 0
    rows = []
    for line, cells in chain(head[at + 1 :], rest):
        row = (*_plain(cells[: days[0]]), *cells[days[0] :])
        if len(row) > place and _is_time(row[place]):
            rows.append((line, (*row, *[""] * (len(dates) - len(row)))))
            limits.check_shape(len(rows) * len(days), days[0] + 2)
    header = [str(cell) for cell in dates[: days[0]]]
    titles = " ".join(str(cell) for _, row in head[: at + 2] for cell in row)
    units = {unit_in_heading(word) for word in titles.split()} - {""}
    if not (is_clock(rows[0][1][place]) or names.HOUR(header[place]) or names.PERIOD(header[place])):
        header[place] = "Period"
    readings = (
        (line, (split_stamp(dates[day])[0], *row[: days[0]], row[day]))
        for day in days
        for line, row in rows[: max((count for count, (_, row) in enumerate(rows, 1) if row[day] != ""), default=0)]
    )
    return ["Date", *header, f"Load [{units.pop()}]" if len(units) == 1 else "Load"], readings


def _plain(row: Row) -> Row:
    """Without a unit after a date or a word before a period's number, and with "1 AM" as a time."""
    return [
        _BARE_HOUR.sub(r"\1:00 ", _DECORATION.sub("", cell)) if isinstance(cell, str) and len(cell) < 40 else cell
        for cell in row
    ]


def _days(row: Row) -> list[int]:
    return [
        at
        for at, cell in enumerate(row[: limits.MOST_COLUMNS + 1])
        if (is_written_stamp(cell) or (is_numeric_stamp(cell) and re.fullmatch(r"20\d{6}", str(cell))))
        and not split_stamp(cell)[1].strip("0:")
    ]


def _time_place(rows: list[Row], before: int) -> int | None:
    """The first column of times, or else of numbers that count up. Of a start and an end, the reader picks later."""
    for test in (is_clock, _is_time):
        for place in range(before):
            times = [row[place] for row in rows if len(row) > before and test(row[place])]
            if len(set(times)) >= _FEWEST_TIMES and 2 * len(times) > len(rows):
                return place
    return None


def _is_time(cell: Cell) -> bool:
    return is_clock(cell) or re.fullmatch(r"\d{1,4}", str(cell)) is not None
