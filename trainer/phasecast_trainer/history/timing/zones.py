"""Time zones, and the offsets and abbreviations that stamps carry."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.errors import InputError
from phasecast_edge.grid import DAY, HOUR, MINUTE
from phasecast_trainer.history import names
from phasecast_trainer.history.table import Column
from phasecast_trainer.history.wording import listed, quoted

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?")
_HHMM = re.compile(r"[+-](0\d|1[0-4])(00|30|45)")
AMBIGUOUS_NAMES = ("CST", "IST", "AST", "ADT")
HOURS_AHEAD = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2,
    "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
    "AWST": 8, "JST": 9, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
}  # fmt: skip
_PASS_MARKS = ("DST", "STD", "A", "B", "*")  # on the hour that repeats; writers disagree on which pass is "DST"
_MOST_OFFSETS = 12


@dataclass(frozen=True)
class ClockChange:
    """At UTC time `moment` the zone's offset goes from `before` to `after`, in seconds."""

    moment: float
    before: float
    after: float


def zone_named(name: str) -> ZoneInfo:
    """An IANA zone, in any letter case."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        for known in available_timezones():
            if known.lower() == name.lower():
                return ZoneInfo(known)
        raise InputError(
            f"--timezone {quoted(name)} is not known. Give an IANA name such as Europe/Berlin, "
            "or Etc/GMT-1 for a clock that stays one hour ahead of UTC."
        ) from error


def offset_at(zone: tzinfo, moment: float) -> float:
    return (_local(zone, moment).utcoffset() or timedelta()).total_seconds()


def clock_changes(zone: tzinfo, times: Floats) -> list[ClockChange]:
    """The zone's changes within two days of any of these times, in order."""
    days = np.unique(np.unique(times // DAY)[:, None] + np.arange(-2, 3)) * DAY
    changes = []
    for low in days.tolist():
        high = low + DAY
        before, after = offset_at(zone, low), offset_at(zone, high)
        if before != after:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if offset_at(zone, middle) == before else (low, middle)
            changes.append(ClockChange(high, before, after))
    return changes


def is_zone_label(text: str) -> bool:
    return text.upper() in (*HOURS_AHEAD, *AMBIGUOUS_NAMES) or _OFFSET.fullmatch(text.upper()) is not None


def standard_offset(zone: tzinfo, moment: float) -> float:
    """The zone's offset outside summer time, in the year around `moment`."""
    return min(offset_at(zone, moment + months * 30 * DAY) for months in (-6, -3, 0, 3))


def is_offset_heading(name: str) -> bool:
    return re.fullmatch(r"(utc|gmt|tz|(time ?)?zone) ?offset.*|offset.* (utc|gmt)\b.*", names.words(name)) is not None


def spelled_offsets(column: Column, notes: list[str]) -> Column:
    """A column of offsets in hours, minutes or seconds, such as 2, 120 or 7200, respelled as +02:00."""
    texts = {str(cell) for cell in column.cells} - {""}
    if not all(re.fullmatch(r"[+-]?\d{1,6}([.,]\d+)?", text) for text in texts) or all(map(_HHMM.fullmatch, texts)):
        return column
    numbers = {text: float(text.replace(",", ".")) for text in texts}
    for unit, seconds in (("hours", HOUR), ("minutes", MINUTE), ("seconds", 1)):
        if all(abs(n * seconds) <= 14 * HOUR and n * seconds % (15 * MINUTE) == 0 for n in numbers.values()):
            notes.append(f"{column.label} is read as {unit} ahead of UTC.")
            spelled = {text: _spell_offset(number * seconds) for text, number in numbers.items()}
            return replace(column, cells=[spelled.get(str(cell), "") for cell in column.cells])
    raise InputError(
        f"{column.label} holds {listed(sorted(texts), 4)}, which is no offset from UTC. "
        "Write it like +02:00, or remove the column and give --timezone."
    )


def _spell_offset(seconds: float) -> str:
    return f"{'-' if seconds < 0 else '+'}{abs(seconds) // HOUR:02.0f}:{abs(seconds) % HOUR // MINUTE:02.0f}"


def read_offsets(labels: Column, zone: tzinfo | None, wall: Floats) -> Floats:
    """Each row's offset in seconds, and NaN where it has no label. The user's zone explains abbreviations first."""
    texts = {str(cell).upper() for cell in labels.cells} - {""}
    known = {name: hours * float(HOUR) for name, hours in HOURS_AHEAD.items()}
    if "CDT" in texts:
        known["CST"] = -6.0 * HOUR
    if zone is not None and texts:
        known |= _abbreviations(zone, np.unique(wall[np.isfinite(wall)] // (30 * DAY)) * 30 * DAY)
        texts -= {*_PASS_MARKS}  # the order of the rows tells the passes apart
    offsets = {text: known.get(text, written_offset(text)) for text in texts}
    if unknown := sorted(text for text, offset in offsets.items() if math.isnan(offset)):
        raise InputError(f"Stamps are marked {listed(unknown)}, which names no single zone. Give its --timezone.")
    if len(set(offsets.values())) > _MOST_OFFSETS:
        raise InputError(f"Stamps carry too many offsets: {listed(sorted(texts), 4)}. Write ranges as 10:00 - 10:15.")
    return labels.numbers(lambda cell: offsets.get(str(cell).upper(), math.nan))


def written_offset(text: str) -> float:
    match = _OFFSET.fullmatch(text)
    if not match or int(match[2]) > 14:
        return math.nan
    return float(f"{match[1]}1") * (int(match[2]) * HOUR + int(match[3] or 0) * MINUTE)


def _abbreviations(zone: tzinfo, months: Iterable[float]) -> dict[str, float]:
    moments = [month + days * DAY for month in months for days in (-1, 31)]
    return {str(_local(zone, moment).tzname()): offset_at(zone, moment) for moment in moments}


def _local(zone: tzinfo, moment: float) -> datetime:
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(moment))).astimezone(zone)
