"""Text with separators. The separator is the one that yields the most rows with a stamp beside other cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

from phasecast_edge.errors import InputError
from phasecast_trainer.history import limits
from phasecast_trainer.history.files.layout import HEAD_ROWS, is_reading, tabulate
from phasecast_trainer.history.table import NumberedRow, Table

_SEPARATORS = ("\t", ";", "|", ",", "  ", " ")  # a tie goes to the first, since a comma may be a decimal mark
_LONGEST_LINE = 100_000
_BLOCK = re.compile(r".{1,65536}[^\n]*\n?", re.DOTALL)  # whole lines, without a second copy of a large text
_QUOTED_LINE = re.compile(r'^"((?:[^"\n]|"")*)"$', re.MULTILINE)
_WIDE_GAP = re.compile(r"\s{2,}")
# Single spaces also occur inside a stamp, inside the heading over it, and before a unit in brackets.
_SPACED_CELL = re.compile(
    r"date\s+time\b|\"[^\"]*\"|\S+(?:(?<=\d)\s+\d\d?:\d\d\S*(?: [AP]M\b)?| [\[(]\S+[\])])?", re.IGNORECASE
)


def read_delimited(text: str) -> Table:
    head = list(islice(_lines(text), 2 * HEAD_ROWS))
    if any(len(line) > _LONGEST_LINE for line in head):
        raise InputError(f"It has a line of over {_LONGEST_LINE:,} characters, so it is not a table of readings.")
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text[:200], re.IGNORECASE):
        raise InputError(
            "It is HTML or XML, but not Green Button. Open it as a spreadsheet and save it as xlsx or CSV."
        )
    separator, width = _detect(head)
    if _is_quoted_whole(head, separator):
        text = _QUOTED_LINE.sub(lambda line: line[1].replace('""', '"'), text)
        separator, width = _detect(list(islice(_lines(text), 2 * HEAD_ROWS)))
    limits.check_shape(text.count("\n"), width)
    if separator.startswith(" "):
        return tabulate(_aligned_rows(_lines(text), separator, width))
    return replace(tabulate(_separated_rows(_lines(text), separator)), separator=separator)


def _detect(head: list[str]) -> tuple[str, int]:
    """The separator, and the usual number of cells in a reading."""
    found = {separator: Counter(_widths(head, separator)).most_common(1) or [(1, 0)] for separator in _SEPARATORS}
    # Spaces split nearly anything, titles included, so they must do far better than a real separator.
    separator = max(_SEPARATORS, key=lambda separator: found[separator][0][1] / (4 if " " in separator else 1))
    return separator, found[separator][0][0]


def _is_quoted_whole(head: list[str], separator: str) -> bool:
    """A spreadsheet that took each line for one cell saves it in quotes."""
    return 2 * sum(bool(_QUOTED_LINE.match(line)) for line in head) > len(head) and not _widths(head, separator)


def _lines(text: str) -> Iterator[str]:
    return chain.from_iterable(io.StringIO(block[0]) for block in _BLOCK.finditer(text))


def _widths(lines: list[str], separator: str) -> list[int]:
    """The number of cells in each line that this separator turns into a reading."""
    rows = (_split(line, separator) for line in lines)
    return [len(row) for row in rows if is_reading(row)]


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        cells = _SPACED_CELL.findall(line)
    elif separator == "  ":
        cells = _WIDE_GAP.split(line.strip())
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip().strip('"') for cell in cells]


def _separated_rows(lines: Iterable[str], separator: str) -> Iterator[NumberedRow]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and _swallowed_readings(row, separator):
                raise csv.Error
            yield line, tuple(map(str.strip, row))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Line {line} opens a quote that it does not close, or is too long. Mend it.") from error


def _swallowed_readings(row: list[str], separator: str) -> bool:
    """A quoted cell may span lines, but one that holds whole readings comes from a stray quote."""
    return any(_widths(cell.split("\n")[1:HEAD_ROWS], separator) for cell in row)


def _aligned_rows(lines: Iterable[str], separator: str, width: int) -> Iterator[NumberedRow]:
    for number, line in enumerate(lines, 1):
        row = _split(line[:_LONGEST_LINE], separator)
        if len(row) < width and is_reading(row):
            raise InputError(
                f"Line {number} has {len(row)} cells where others have {width}, and with spaces as separators "
                "there is no telling which is missing. Export the file with commas, semicolons or tabs."
            )
        yield number, row if len(row) == width or is_reading(row) else [line.strip()]  # a title, not a header
