"""Headings that are the times of a day, however they are spelled: 0:15, 00h15, T0015, 12:15 AM, 00-01, 0.25."""

import math
import re
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.grid import DAY, HOUR, MINUTE
from phasecast_trainer.history.table import Column
from phasecast_trainer.history.timing.spelling import clock_of_range, parse_clock
from phasecast_trainer.history.timing.stamps import PERIODS_A_DAY

_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?(?:\s*-\s*\d\d?:\d\d(?::\d\d)?|\s*[AaPp][Mm]\b)?")
_HALF = re.compile(r"(?<=\d)[\s_]?([ap])(?:\.?m\.?)?(?![a-z])", re.IGNORECASE)
_RANGE = re.compile(r"(?<=[\dMmh])\s*(?:[-\u2013]|to|bis)\s*(?=\d)")
_DECIMAL = re.compile(r"\d+(?:[.,]\d+)?")
_DIGITS = re.compile(r"[0-9]{1,20}")


def clock_headings(columns: tuple[Column, ...], end: bool) -> tuple[list[Column], Floats] | None:
    """The columns of a day and their seconds since midnight. Of a range, `end` says which side counts.

    A spelling is known by the one way of reading its figures under which they step evenly through a day.
    """
    for family in _families(columns):
        sides = [_RANGE.split(column.name, maxsplit=1)[-1 if end else 0] for column in family]
        for texts, read in product((sides, [column.name for column in family]), _READINGS):  # 00-15 is no range
            seconds = np.array([_seconds(text, read) for text in texts])
            steps = np.diff(seconds) % DAY
            if (seconds <= DAY).all() and seconds[0] <= steps[0] and _is_a_day(steps):
                return family, np.where((seconds == 0) & (np.arange(len(family)) > 0), DAY, seconds)
    # Plain times need not step evenly: a column may be missing, or stand for the hour that autumn repeats.
    clocks = {column: match[0] for column in columns if (match := _CLOCK.search(column.name))}
    seconds = np.array([parse_clock(clock_of_range(text, end)).seconds for text in clocks.values()])
    if len(clocks) < PERIODS_A_DAY[0] - 1 or not np.isfinite(seconds).all():
        return None
    seconds[-1] = seconds[-1] or DAY
    return list(clocks), seconds


def _is_a_day(steps: Floats) -> bool:
    return bool((steps == DAY / (len(steps) + 1)).all())


def _families(columns: tuple[Column, ...]) -> Iterator[list[Column]]:
    """Headings that differ only in their figures, and are as many as a day has periods."""
    families: dict[str, list[Column]] = {}
    for column in columns:
        if _DIGITS.search(column.name):
            families.setdefault(re.sub(r"[\d\W_]", "", _HALF.sub("", column.name)), []).append(column)
    for family in families.values():
        numbers = [_DIGITS.findall(column.name) for column in family]
        counts = all(len(found) == 1 and int(found[0]) <= len(family) for found in numbers)  # those number periods
        if len(family) in PERIODS_A_DAY and (not counts or _HALF.search(family[0].name)):
            yield family


def _seconds(text: str, read: Callable[[str], float]) -> float:
    seconds = read(text)
    if half := _HALF.search(text):
        seconds = seconds % (12 * HOUR) + (12 * HOUR if half[1] in "pP" else 0)
    return seconds


def _as_fields(text: str) -> float:
    """Hours, minutes and seconds, with anything between them."""
    fields = [int(field) for field in _DIGITS.findall(text)]
    return float(np.dot([*fields, 0, 0][:3], (HOUR, MINUTE, 1))) if 0 < len(fields) <= 3 else math.nan


def _as_hhmm(text: str) -> float:
    digits = "".join(_DIGITS.findall(text))[:20] or "nan"
    number = float(digits) / (100 if len(digits) == 6 else 1)
    return number // 100 * HOUR + number % 100 * MINUTE


def _in_units_of(seconds: int) -> Callable[[str], float]:
    def read(text: str) -> float:
        found = _DECIMAL.findall(text[:100])
        return round(float(found[0].replace(",", ".")) * seconds / MINUTE) * MINUTE if len(found) == 1 else math.nan

    return read


_READINGS = (_as_fields, _as_hhmm, _in_units_of(HOUR), _in_units_of(DAY), _in_units_of(MINUTE))
