"""The ways that one stamp is written. A stamp splits into a date and a clock, and each is parsed by itself."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from operator import itemgetter

from phasecast_edge.grid import DAY, HOUR, MINUTE
from phasecast_trainer.history.names import words
from phasecast_trainer.history.table import Cell

ORDERS = ("dmy", "mdy", "ymd")

_EPOCH = date(1970, 1, 1).toordinal()
_SERIAL_OF_EPOCH = 25569  # a spreadsheet counts days from 1899-12-30
_LONGEST_STAMP = 100
_MONTH_NAMES = (
    "jan january januar janner januari janv janvier ene enero gen gennaio",
    "feb february februar februari fev fevr fevrier febrero febbraio",
    "mar march marz maerz mrz mrt maart mars marzo",
    "apr april avr avril abr abril aprile",
    "may mai mei mayo mag maggio",
    "jun june juni juin junio giu giugno",
    "jul july juli juil juillet julio lug luglio",
    "aug august augustus aout ago agosto",
    "sep sept september septembre septiembre set settembre",
    "oct october okt oktober octobre octubre ott ottobre",
    "nov november novembre noviembre",
    "dec december dez dezember decembre dic diciembre dicembre",
)
_MONTHS = {name: month for month, line in enumerate(_MONTH_NAMES, 1) for name in line.split()}
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|mo|di|mi|do|fr|sa|so|st|nd|rd|th|de|at|[年月日]"
)

_BATCH = 500
_ISO_LINES = re.compile(r"(?:[-0-9./]{10}[T ][0-9]{2}:[-+0-9:.Z]{2,30}\n)*")
_WITH_CLOCK = re.compile(r"(.{5,40}?)(?:,?\s+|[Tt_:-])(\d\d?[:h]\d\d.*)")
_WITH_ODD_CLOCK = re.compile(r"(\S{6,12})[\sT_]+(\d\d?)(?:[.-]?(\d\d)(?:[.-]?(\d\d))?)?(Z|[+-]\d{4}|\s?[AaPp][Mm])?")
_WITH_DOTTED_CLOCK = re.compile(r"(\S{6,12})[\s-](\d\d?)\.(\d\d)\.(\d\d(?:[.,]\d+)?(?: .+)?)")  # Oracle, DB2
_CLOCK_FIRST = re.compile(r"(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:\s?[AaPp][Mm])?),?\s+(.{6,30})")
_DAY_ZERO = (
    r"(?:1899-12-3[01]|1900-01-01|12/3[01]/1899|3[01][./]12[./]1899)[ T]"  # where a spreadsheet's bare times fall
)
_NAME_AFTER_OFFSET = re.compile(r"(?<=[+-]\d{4}) (?:\(.*|[A-Z]{3,5}|[+-]\d+)$")  # JavaScript, Go
_LETTERED_HOUR = re.compile(r"(?<=\d)[AB](?=:\d\d)")  # the two passes of 02:00 in German exports
_YEAR_LAST = re.compile(r"(.{5,20}) (\d\d:\d\d:\d\d(?: [A-Z]{3,4})?) (\d{4})")
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)(?:([0-2]\d)([0-5]\d)([0-5]\d)?)?")
_PLAIN_NUMBER = re.compile(r"\d{5,19}(?:[.,]\d+)?")
_ANY_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?")
_RANGE = re.compile(r"\s[-\u2013]\s|\sto\s")
_CLOCK = re.compile(
    rf"(?:{_DAY_ZERO})?"
    r"(\d\d?)[:h](\d\d)(?::(\d\d(?:[.,]\d+|:\d{3})?))?\s*(?:([ap])\.?m\b\.?)?\s*(?:uhr|h\b)?\s*(.*)",
    re.IGNORECASE,
)
_ZONE = re.compile(r"(?:[A-Za-z]{1,5}|\*|(?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?)?")
_CLOCK_RANGE = re.compile(r"(\d\d?:\d\d(?::00)?)\s*(?:[-\u2013]|to)\s*(\d\d?:\d\d(?::00)?)")


@dataclass(frozen=True)
class Clock:
    """Seconds since midnight (NaN if unreadable), and the offset or zone that was written after them."""

    seconds: float
    zone: str = ""


def split_stamp(cell: Cell, end: bool = True) -> tuple[str, str]:
    """The date and the clock of a stamp, as text. Of a range such as "... 10:00 - 10:15", the end or the start."""
    text = str(cell)
    if len(text) > _LONGEST_STAMP:
        return "", ""
    if text[10:14:3] in ("T:", " :") and text.count(" ") == (text[10] == " "):  # the commonest shape, and quickly
        return text[:10], text[11:]
    text = _LETTERED_HOUR.sub("", text) if "A:" in text or "B:" in text else text
    if (match := _CLOCK_FIRST.fullmatch(text)) and is_date(match[2]):
        return match[2], match[1]
    if (match := _WITH_DOTTED_CLOCK.fullmatch(text)) and is_date(match[1]):
        return match[1], f"{match[2]}:{match[3]}:{match[4]}"
    if match := _WITH_CLOCK.fullmatch(text):
        day, clock = match.groups()
        return _split_long(text, day, clock, end) if " " in clock else (day, clock)
    if match := _COMPACT.fullmatch(text):
        return match[1], f"{match[2]}:{match[3]}:{match[4] or '00'}" if match[2] else ""
    if _PLAIN_NUMBER.fullmatch(text):
        return _split_number(float(text.replace(",", ".")))
    if (match := _WITH_ODD_CLOCK.fullmatch(text)) and is_date(match[1]):
        return match[1], f"{match[2]}:{match[3] or '00'}:{match[4] or '00'}{match[5] or ''}"
    return text, ""


def split_stamps(cells: list[Cell], end: bool) -> Iterator[tuple[Iterable[str], Iterable[str]]]:
    """The dates and the clocks of many stamps, a batch at a time. Most batches are ISO, and need no look at each."""
    for first in range(0, len(cells), _BATCH):
        texts = list(map(str, cells[first : first + _BATCH]))
        lines = "\n".join(texts) + "\n"
        if lines.count("\n") == len(texts) and _ISO_LINES.fullmatch(lines):
            yield map(itemgetter(slice(10)), texts), map(itemgetter(slice(11, None)), texts)
        else:
            dates, clocks = zip(*(split_stamp(text, end) for text in texts), strict=True)
            yield dates, clocks


def _split_long(text: str, day: str, clock: str, end: bool) -> tuple[str, str]:
    if match := _YEAR_LAST.fullmatch(text):
        return f"{match[1]} {match[3]}", match[2]
    first, *rest = _RANGE.split(clock, maxsplit=1)
    if not rest or not end:
        return day, first
    return (day, clock_of_range(clock, end)) if _CLOCK_RANGE.fullmatch(clock) else split_stamp(rest[0])


def _split_number(number: float) -> tuple[str, str]:
    """A spreadsheet serial from 1954 on, or an epoch in seconds to nanoseconds from 1979 on."""
    if 20_000 <= number < 80_000:
        return _spell(round((number - _SERIAL_OF_EPOCH) * DAY), "")
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 <= number / per_second < 4.2e9:
            return _spell(round(number / per_second, 3), "Z")
    return "", ""


def _spell(moment: float, zone: str) -> tuple[str, str]:
    days, seconds = divmod(moment, DAY)
    return date.fromordinal(_EPOCH + int(days)).isoformat(), _spell_clock(round(seconds, 3), zone)


@lru_cache(maxsize=2048)
def _spell_clock(seconds: float, zone: str) -> str:
    return f"{int(seconds // HOUR)}:{int(seconds % HOUR // MINUTE):02}:{seconds % MINUTE:06.3f}{zone}"


def clock_of_range(text: str, end: bool) -> str:
    """The end or start of a range such as "23:45-00:00"; any other text as it is."""
    match = _CLOCK_RANGE.fullmatch(text)
    if not match:
        return text
    if not end:
        return match[1]
    return "24:00" if parse_clock(match[2]).seconds == 0 else match[2]


def parse_clock(text: str) -> Clock:
    """A time of day, up to 24:00. No text at all is midnight."""
    match = _CLOCK.fullmatch(text) or _CLOCK.fullmatch(_LETTERED_HOUR.sub("", text))
    if not match:
        return Clock(math.nan if text else 0.0)
    hour, minute, second = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", ".").replace(":", "."))
    half, zone = (match[4] or "").lower(), match[5].partition("[")[0]
    zone = zone and _NAME_AFTER_OFFSET.sub("", zone).strip("()")
    if half and hour <= 12:
        hour = hour % 12 + (12 if half == "p" else 0)
    seconds = hour * HOUR + minute * MINUTE + second
    if minute > 59 or second >= 61 or seconds > DAY or not _ZONE.fullmatch(zone):
        return Clock(math.nan)
    return Clock(seconds, zone)


def midnight(year: int, month: int, day: int) -> float:
    """The start of a date in seconds since 1970 on the same clock, or NaN if there is no such date."""
    try:
        return float((date(year, month, day).toordinal() - _EPOCH) * DAY) if 1900 <= year < 2200 else math.nan
    except (ValueError, OverflowError):
        return math.nan


@lru_cache(maxsize=16384)
def parse_date(text: str) -> tuple[float, ...]:
    """A date's midnight under each of ORDERS, with NaN where that order gives no date."""
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        text = "-".join(match.groups())
    parts = [part for part in words(text).split() if not _FILLER.fullmatch(part)]
    numbers = [part for part in parts if part.isdecimal() and len(part) in (1, 2, 4)]
    months = [part for part in parts if part in _MONTHS]
    if (
        len(parts) != 3
        or len(numbers) + len(months) != 3
        or len(months) > 1
        or re.search(r":|\d,\d+[.,]|\.\d+,\d", text)
    ):
        return (math.nan,) * 3
    if months:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return (_date(year, str(_MONTHS[months[0]]), day),) * 3
    first, second, third = numbers
    if len(first) == 4:
        return (_date(first, second, third),) * 3
    return _date(third, second, first), _date(third, first, second), _date(first, second, third)


def _date(year: str, month: str, day: str) -> float:
    if len(year) == 1 or len(month) > 2 or len(day) > 2:
        return math.nan
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    return midnight(century + int(year), int(month), int(day))


def is_date(text: str) -> bool:
    return len(text) >= 6 and not all(map(math.isnan, parse_date(text)))


def is_clock(cell: Cell) -> bool:
    return cell != "" and not math.isnan(parse_clock(clock_of_range(str(cell), end=True)).seconds)


def is_written_stamp(cell: Cell) -> bool:
    """A date in figures or words, with or without a time."""
    return isinstance(cell, str) and not _ANY_NUMBER.fullmatch(cell) and _is_stamp(cell)


def is_numeric_stamp(cell: Cell) -> bool:
    """A number that could be an epoch, a spreadsheet serial or a date such as 20260302."""
    return _PLAIN_NUMBER.fullmatch(str(cell)) is not None and _is_stamp(cell)


def _is_stamp(cell: Cell) -> bool:
    day, clock = split_stamp(cell)
    return is_date(day) and not math.isnan(parse_clock(clock).seconds)
