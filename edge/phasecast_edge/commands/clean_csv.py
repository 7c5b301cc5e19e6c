"""The CSV that `phasecast clean` prints, read and written with the standard library."""

import codecs
import csv
import io
import math
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from typing import IO

from phasecast_edge.core.events import LOAD
from phasecast_edge.core.measured_weather import WEATHER_RANGES
from phasecast_edge.core.timeline import EARLIEST, LATEST
from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import iso, spoken
from phasecast_edge.telemetry.scalars import spelled_number

MAX_BYTES = 64 << 20
TIME = "timestamp"
_MEND = "`phasecast clean HISTORY` at a desk makes the right kind"
_OTHER_FILES = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"PAR1": "a Parquet file",
    b"SQLite format": "a database",
}

Columns = dict[str, dict[int, float]]
"""Each channel's values by slot."""


def csv_lines(columns: Columns) -> Iterator[str]:
    """A row for each load, with the weather columns that have any value."""
    names = [name for name, values in columns.items() if values or name == LOAD]
    yield ",".join([TIME, *names]) + "\n"
    for time in columns[LOAD]:
        cells = ("" if (value := columns[name].get(time)) is None else f"{value + 0.0:.15g}" for name in names)
        yield ",".join([iso(time), *cells]) + "\n"


def read_csv(file: IO[bytes], interval: int) -> Columns:
    """All of it or an error: nothing is guessed."""
    rows = csv.reader(io.StringIO(_text(file), newline=None), strict=True)
    try:
        names = _header(next(filter(None, rows), []))
        columns: Columns = {name: {} for name in names}
        for row in rows:
            if any(cell.strip() for cell in row):
                _add(columns, row, interval)
    except (csv.Error, InputError) as error:
        raise InputError(f"line {rows.line_num}: {error}") from None
    require(columns[LOAD], "it has no row with a load")
    _check_spacing(sorted(columns[LOAD]), interval)
    return columns


def _text(file: IO[bytes]) -> str:
    content = file.read(MAX_BYTES + 1)
    require(len(content) <= MAX_BYTES, f"it is larger than the limit of {MAX_BYTES >> 20} MB: keep its newest rows")
    require(content.strip(), "it is empty")
    for start, kind in _OTHER_FILES.items():
        require(not content.startswith(start), f"it is {kind}, not CSV: {_MEND}")
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell's `>` writes it
    try:
        return content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"it is not UTF-8 text: {_MEND}") from None


def _header(row: list[str]) -> list[str]:
    names = [cell.strip().lower() for cell in row]
    is_clean = names[:2] == [TIME, LOAD] and set(names[2:]) <= WEATHER_RANGES.keys() and len(set(names)) == len(names)
    wanted = f"{TIME},{LOAD}[,temperature,humidity]"
    require(is_clean, f"the header is {','.join(row)!r:.100}, not {wanted}: {_MEND}")
    return names[1:]


def _add(columns: Columns, row: list[str], interval: int) -> None:
    require(len(row) == len(columns) + 1, f"it has {len(row)} cells, and the header {len(columns) + 1}")
    time = _slot(row[0].strip(), interval)
    for (name, values), cell in zip(columns.items(), row[1:], strict=True):
        if cell.strip():
            value = spelled_number(cell)
            if value is None or not math.isfinite(value):
                raise InputError(f"the {name} {cell!r:.40} is not a finite number: {_MEND}")
            if values.setdefault(time, value) != value:
                raise InputError(f"{iso(time)} comes twice, with different values: {_MEND}")


def _slot(text: str, interval: int) -> int:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{text!r:.40} is not a time such as 2026-03-02T10:15:00Z: {_MEND}") from None
    if moment.tzinfo is None:
        raise InputError(f"the time {text!r:.40} has no Z or offset: {_MEND}")
    time = moment.timestamp()
    if not EARLIEST <= time < LATEST:
        raise InputError(f"the time {text!r:.40} is not in the years 2000 to 2199")
    if time % interval:
        raise InputError(f"{text:.40} does not end a slot of {spoken(interval)}: {_regrid(interval)}")
    return int(time)


def _check_spacing(times: list[int], interval: int) -> None:
    """Hourly means would pass for every fourth quarter of an hour."""
    step = math.gcd(*(later - earlier for earlier, later in pairwise(times)))
    require(
        len(times) < 4 or step == interval,
        f"its rows are {spoken(step)} apart, but the bundle's slots are {spoken(interval)}: import finer history",
    )


def _regrid(interval: int) -> str:
    return f"make the file with `phasecast clean --interval {interval}s`"
