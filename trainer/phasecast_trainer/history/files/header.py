"""The names of the columns, from the rows above the readings: titles, facts, and headers stacked on each other."""

import re
from itertools import pairwise

from phasecast_trainer.history import names
from phasecast_trainer.history.table import Cell, Row
from phasecast_trainer.history.timing.spelling import is_written_stamp
from phasecast_trainer.history.values.numbers import is_number
from phasecast_trainer.history.values.units import is_unit


def find_header(above: list[Row], place: int, body: list[Row]) -> list[str]:
    """The likeliest row, with the units from a row beside it; or nothing. `place` is that of the stamps."""
    candidates = [at for at, row in enumerate(above) if _could_be_header(row, place, body[0])]
    if not candidates:
        return []
    width = max(at + 1 for row in body for at, cell in enumerate(row) if cell != "")
    best = max(candidates, key=lambda at: (*_merit(above[at], place, width), at))
    header = [heading(cell) for cell in above[best]]
    stacked = _stacked(above[:best], len(header))
    if stacked and _are_units(header[place + 1 :]):
        upper = max(stacked, key=lambda row: len({*row[place + 1 :]}))
        header = [f"{over} {name}".strip() for over, name in zip(upper, header, strict=True)]
    header = _told_apart(header, stacked)
    for row in above[best + 1 :]:
        for at, cell in enumerate(row[: len(header)]):
            if is_unit(str(cell)):
                header[at] += f" [{str(cell).strip('[]()')}]"
    return header


def other_names(above: list[Row], header: list[str]) -> list[tuple[str, ...]]:
    """For each column, its name without the unit and all that is stacked over it. The user may give any of those."""
    stacked = _stacked(above, len(header))
    return [(name.rpartition(" [")[0], *(row[at] for row in stacked)) for at, name in enumerate(header)]


def is_time_heading(row: Row, place: int) -> bool:
    name = str(row[place]) if len(row) > max(1, place) else ""
    return names.TIME(name) and not name[0].isdigit() and not any(map(is_written_stamp, row))


def heading(cell: Cell) -> str:
    return " ".join(str(cell).lstrip("#").split())


def filled(row: Row) -> int:
    return sum(cell != "" for cell in row)


def _stacked(above: list[Row], width: int) -> list[list[str]]:
    """The last rows, as far up as they are this wide; nearest first."""
    count = next((at for at, row in enumerate(reversed(above)) if len(row) != width), len(above))
    return [[heading(cell) for cell in row] for row in above[::-1][:count]]


def _are_units(cells: list[str]) -> bool:
    return any(map(is_unit, cells)) and all(is_unit(cell) or re.fullmatch(r"\[.*\]|", cell) for cell in cells)


def _told_apart(header: list[str], stacked: list[list[str]]) -> list[str]:
    """Names that repeat get the device or feeder above them, which may stand only over the first of its columns."""
    repeated = {name for name in header if name and header.count(name) > 1}
    for row in stacked if repeated else []:
        groups = [next(filter(None, row[at::-1]), "") for at in range(len(row))]
        longer = [
            f"{group} {name}".strip() if name in repeated else name for group, name in zip(groups, header, strict=True)
        ]
        if len({*filter(None, longer)}) == filled(longer):
            return longer
    return header


def _could_be_header(row: Row, place: int, reading: Row) -> bool:
    if len(row) <= place or not any(cell for at, cell in enumerate(row) if at != place):
        return False
    if is_time_heading(row, place) and 2 * len(row) > len(reading):
        return True
    numbers = [str(cell) for cell in row if is_number(cell)]
    return (
        len(row) >= filled(reading) - 1 and (_count_up(numbers) or not numbers) and not any(map(is_written_stamp, row))
    )


def _count_up(numbers: list[str]) -> bool:
    """As a day's periods or times do. The last may be midnight."""
    plain = [float(text.replace(",", ".")) for text in numbers if re.fullmatch(r"[0-9]+([.,][0-9]+)?", text)]
    rising = all(first < second for first, second in pairwise(plain[:-1]))
    return len(plain) == len(numbers) > 20 and (rising or all(map(str.isdigit, numbers)))


def _merit(row: Row, place: int, width: int) -> tuple[int, bool, int]:
    """A header fills the readings' width, names the time, and gives each column a name of its own.

    Annotations start with #, a row of units has no names, and a table of facts may be wider than the readings.
    """
    fullness = filled(row[:width]) + is_time_heading(row, place) - 2 * str(row[0]).startswith("#")
    return fullness, not any(is_unit(str(cell)) for cell in row), len({*row[:width]})
