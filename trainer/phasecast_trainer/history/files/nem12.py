"""AEMO's NEM12: a 200 record opens a channel, a 300 record holds a day of it, and 400 records give its quality."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import replace

from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import DAY, HOUR, MINUTE
from phasecast_trainer.history import limits
from phasecast_trainer.history.files.periods import Period, period_table
from phasecast_trainer.history.table import Table
from phasecast_trainer.history.timing.spelling import parse_date
from phasecast_trainer.history.wording import quoted

_CHANNEL = re.compile(r'^"?200"? *([,;\t]).*\n+"?300"? *\1 *"?\d{8}\b', re.MULTILINE)
_LABELS = ("NMI", "NMISuffix", "RegisterID", "MeterSerialNumber", "UOM")
_QUALITY_METHOD = re.compile(r"[AEFNSV](\d\d)?")
_QUALITIES = {"A": "actual", "N": "missing", "E": "estimated", "S": "substituted", "F": "substituted"}


def is_nem12(text: str) -> bool:
    return _CHANNEL.search(text[:5000]) is not None


def read_nem12(text: str, timezone: str | None, notes: list[str]) -> Table:
    hours = 8 if (timezone or "").lower() == "australia/perth" else 10
    notes.append(f"It is NEM12, whose days are in market time: UTC+{hours} all year.")
    separator = next(_CHANNEL.finditer(text))[1]
    limits.check_shape(text.count(separator), len(_LABELS) + 2)
    records = csv.reader(text.split("\n"), delimiter=separator, skipinitialspace=True)
    try:
        table = period_table(_LABELS, ("NMI", "NMISuffix"), _periods(records, hours * HOUR))
    except csv.Error as error:
        raise InputError(f"Line {records.line_num} opens a quote that it does not close. Mend it.") from error
    return replace(table, separator=separator)


def _periods(records: Iterator[list[str]], offset: int) -> Iterator[Period]:
    channel: list[str] = []
    day: list[Period] = []
    for line, record in enumerate(records, 1):
        kind, *cells = [cell.strip() for cell in record] or [""]
        if kind in ("200", "300"):
            yield from day
            day = []
        if kind == "200":
            channel = _channel(cells, line)
        elif kind == "300":
            require(channel, f"Line {line} is a 300 record with no 200 record above it. Export the file again.")
            day = _day(cells, channel, offset, line)
        elif kind == "400":
            _qualify(day, cells, line)
        elif day and any(record) and kind not in ("100", "500", "900"):
            raise InputError(f"Line {line} starts with {quoted(kind)}, which is no NEM12 record. Mend it.")
    yield from day


def _channel(cells: list[str], line: int) -> list[str]:
    """The values of _LABELS, then the minutes in an interval."""
    nmi, _, register, suffix, _, meter, unit, minutes = (cells + [""] * 8)[:8]
    require(
        re.fullmatch(r"0?[1-9][0-9]{0,3}", minutes) and DAY % (int(minutes) * MINUTE) == 0,
        f"Line {line} gives {quoted(minutes)} as its IntervalLength, which does not divide a day. Mend it.",
    )
    return [nmi, suffix, register, meter, unit, minutes]


def _day(cells: list[str], channel: list[str], offset: int, line: int) -> list[Period]:
    date, *cells = cells or [""]
    midnight, length, labels = parse_date(date)[2] - offset, int(channel[-1]) * MINUTE, tuple(channel[:-1])
    require(not math.isnan(midnight), f"Line {line} is dated {quoted(date)}, where a date like 20260302 is needed.")
    count = next((at for at, cell in enumerate(cells) if _QUALITY_METHOD.fullmatch(cell)), len(cells))
    require(
        count == DAY // length,
        f"Line {line} has {count} values, but a day of {channel[-1]} min intervals has {DAY // length}. "
        "Export the file again.",
    )
    quality = _quality("".join(cells[count : count + 1]))
    return [Period(line, midnight + at * length, length, cells[at], quality, labels) for at in range(count)]


def _qualify(day: list[Period], cells: list[str], line: int) -> None:
    first, last, method = (cells + [""] * 3)[:3]
    require(
        re.fullmatch(r"[0-9]{1,4} [0-9]{1,4}", f"{first} {last}") and 1 <= int(first) <= int(last) <= len(day),
        f"Line {line} gives the quality of intervals {quoted(first)} to {quoted(last)}, which its day does not have.",
    )
    for at in range(int(first) - 1, int(last)):
        day[at] = day[at]._replace(quality=_quality(method))


def _quality(method: str) -> str:
    return _QUALITIES.get(method[:1], method)
