"""Cells from formats that store types."""

import math
from datetime import date, datetime, time, timedelta

from phasecast_trainer.history.table import Cell

_FIRST_REAL_YEAR = 1905  # a spreadsheet holds 24:00 as the first day of its calendar


def as_cell(value: object) -> Cell:
    """Fractions stay numbers. All else becomes the text that a CSV export would hold, so `true` is never 1."""
    match value:
        case str():
            return value.strip()
        case float() if math.isfinite(value):
            return str(int(value)) if value.is_integer() else value
        case None:
            return ""
        case date() if value.year < _FIRST_REAL_YEAR:
            return "24:00"
        case datetime():  # a spreadsheet's times are binary fractions of a day, so 00:15 may be 00:14:59.999
            return (min(value, datetime.max - timedelta(1)) + timedelta(seconds=0.5)).isoformat(" ", "seconds")  # noqa: DTZ901
        case time():
            return _clock(value.hour * 3600 + value.minute * 60 + value.second + value.microsecond / 1e6)
        case timedelta():
            return _clock(value.total_seconds())
        case list() | dict():
            return "(nested)"
    return str(value)


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"
