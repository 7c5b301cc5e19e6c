"""Spreadsheets: xlsx and xls."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from phasecast_edge.errors import InputError
from phasecast_trainer.history import limits
from phasecast_trainer.history.files.layout import NoTableError, tabulate
from phasecast_trainer.history.files.typed import as_cell
from phasecast_trainer.history.table import Table
from phasecast_trainer.history.wording import listed, quoted

EVERY_SHEET = "*"
_XLS = b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""\br=["']([A-Z]{1,7})(\d{1,10})["'][^<>/]{0,200}>""")


def is_workbook(content: bytes) -> bool:
    if not content.startswith(b"PK\x03\x04"):
        return content.startswith(_XLS)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return "xl/workbook.xml" in archive.namelist()


def read_workbook(content: bytes, sheet: str | None, notes: list[str]) -> list[Table]:
    """The named sheet, every sheet with readings, or the only one."""
    if not content.startswith(_XLS):
        _check_size(content)
    tables: dict[str, Table] = {}
    failure = NoTableError("It has no sheets.")
    for name, rows in _sheets(content, sheet):
        try:
            tables[name] = tabulate((line, tuple(map(as_cell, row))) for line, row in enumerate(rows, 1))
        except NoTableError as error:
            failure = error
    if not tables:
        raise failure
    if sheet is None:  # a cover sheet may carry a date or two
        longest = max(len(table.lines) for table in tables.values())
        tables = {name: table for name, table in tables.items() if len(table.lines) >= min(longest, 12)}
        if len(tables) > 1:
            raise InputError(
                f"Several sheets hold readings: {listed(tables)}. Choose one with --sheet NAME, "
                f"or give --sheet '{EVERY_SHEET}' if they are parts of one series."
            )
    notes.append(f"Read sheet {listed(tables)}.")
    return list(tables.values())


def _sheets(content: bytes, wanted: str | None) -> Iterator[tuple[str, list[list[object]]]]:
    from python_calamine import CalamineWorkbook

    with _reporting_damage():
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    chosen = [name for name in book.sheet_names if wanted in (None, EVERY_SHEET) or name.lower() == str(wanted).lower()]
    if wanted and not chosen:
        raise InputError(f"There is no sheet {quoted(wanted)} for --sheet. The sheets are {listed(book.sheet_names)}.")
    for name in chosen:
        with _reporting_damage():
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            limits.check_shape(last_row + 1, last_column + 1)
            rows = [list[object](row) for row in sheet.to_python(skip_empty_area=False)]
        yield name, rows


def _check_size(content: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one cell in its far corner would ask for gigabytes."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            with archive.open(member) as file:
                xml = file.read(member.file_size)
            if b"sheetData" in xml:
                limits.check_shape(*_extent(xml))


def _extent(xml: bytes) -> tuple[int, int]:
    rows, letters = 0, {b"A"}
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    return rows, max(sum((letter - 64) * 26**at for at, letter in enumerate(reversed(name))) for name in letters)


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust code is not an Exception
        raise InputError(
            f"The workbook cannot be read ({quoted(error)}). Save it again without a password, or as CSV."
        ) from error
