"""What a time column's heading says about its clock: "time_utc", "Time (MST)", "Time (Europe/Berlin)"."""

import math
import re
from datetime import tzinfo
from zoneinfo import available_timezones

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.errors import InputError
from phasecast_edge.grid import DAY, HOUR
from phasecast_trainer.history import names
from phasecast_trainer.history.timing.zones import (
    AMBIGUOUS_NAMES,
    HOURS_AHEAD,
    clock_changes,
    offset_at,
    standard_offset,
    written_offset,
)
from phasecast_trainer.history.wording import quoted

_CHANGING_CLOCKS = {
    "Europe/Brussels": "CET/CEST|MEZ/MESZ",
    "Europe/Athens": "EET/EEST",
    "Europe/Lisbon": "WET/WEST",
    "Europe/London": "GMT/BST",
    "America/New_York": "EST/EDT|ET|EPT|ept|Eastern Time",
    "America/Chicago": "CST/CDT|CT|CPT|Central Time",
    "America/Denver": "MST/MDT|MT|MPT|Mountain Time",
    "America/Los_Angeles": "PST/PDT|PT|PPT|Pacific Time",
    "Australia/Sydney": "AEST/AEDT",
    "Pacific/Auckland": "NZST/NZDT",
}
_ALSO_WORDS = ("west", "wet", "ist", "ast")


def zone_in_heading(name: str) -> str | None:
    """The IANA zone of a clock that changes, if the heading names one."""
    for found in re.findall(r"[A-Z][a-z]+(?:/[A-Z][A-Za-z_-]+)+", name):
        if found in available_timezones():
            return str(found)
    clocks = _CHANGING_CLOCKS.items()
    return next((zone for zone, said in clocks if re.search(rf"(?<![A-Za-z])({said})(?![A-Za-z])", name)), None)


def offset_in_heading(name: str) -> float:
    """The offset that a heading such as "time_utc" or "Time (GMT+1)" declares, or NaN."""
    match = re.search(
        r"(?<![A-Z])(?:UTC|GMT)(?![A-Z/])( ?[+-]\d\d?(?::?\d\d)?)?", re.sub("(?<=[a-z])U", " U", name).upper()
    )
    return written_offset((match[1] or "+0").strip()) if match and "local" not in name.lower() else math.nan


def declared_offset(headings: list[str], wall: Floats, zone: tzinfo | None, notes: list[str]) -> float:
    """The offset of stamps that carry none, or NaN if it is for `zone` to give.

    "CET" and "(UTC+01:00) Amsterdam" are often written over a clock that has summer time. So they give way to a zone
    that goes by that offset for part of the year, unless the stamps run straight through the hour that it skips.
    """
    heading = " ".join(headings)
    offset, loose = offset_in_heading(heading), any(map(_is_windows_label, headings))
    if math.isnan(offset) and not zone_in_heading(heading) and (name := _abbreviation(heading)):
        if name in AMBIGUOUS_NAMES and zone is None:
            raise InputError(f"The time is headed {quoted(name)}, which names no single zone. Give its --timezone.")
        offset, loose = HOURS_AHEAD.get(name, math.nan) * HOUR, True
    if math.isnan(offset):
        return offset
    if loose and zone and offset in (standard_offset(zone, wall[0]), offset_at(zone, wall[0])):
        if not _ignores_summer_time(wall, zone):
            if offset not in (offset_at(zone, wall.min()), offset_at(zone, wall.max())):
                notes.append(
                    f"Warning: the time's heading says UTC{offset / HOUR:+g}, but --timezone has summer time then. "
                    "If the heading is right, leave --timezone out."
                )
            return math.nan
    elif loose and _shows_clock_change(wall):
        raise InputError(f"{quoted(heading)} names one offset, but its clock changes in the file. Give its --timezone.")
    mend = " If that clock has summer time, give its --timezone." if loose and not zone else ""
    notes.append(f"Stamps are read as UTC{offset / HOUR:+g} all year, as their heading says.{mend}")
    return offset


def _abbreviation(heading: str) -> str | None:
    words = [word for word in re.findall(r"[A-Z]{3,}(?![a-z])|[A-Z]?[a-z]+", heading) if not word.istitle()]
    found = (word.upper() for word in words if word not in _ALSO_WORDS and word.upper() not in ("UTC", "GMT", "Z"))
    return next((word for word in found if word in HOURS_AHEAD or word in AMBIGUOUS_NAMES), None)


def _is_windows_label(name: str) -> bool:
    """Windows names a zone by its winter offset and a place: "(UTC+01:00) Amsterdam"."""
    match = re.search(r"\((?:UTC|GMT)(?: ?[+-]\d\d:\d\d)?\) +(\w+)", name)
    return bool(match and not any(role(match[1]) for role in (names.TIME, names.START, names.END)))


def _ignores_summer_time(wall: Floats, zone: tzinfo) -> bool:
    springs = [change for change in clock_changes(zone, wall) if change.after > change.before]
    return any(np.isin([change.moment + change.before, change.moment + change.after], wall).all() for change in springs)


def _shows_clock_change(wall: Floats) -> bool:
    """Whether an hour is skipped or repeated early on a Sunday in spring or autumn."""
    steps = np.diff(wall)
    if len(steps) < 12:
        return False
    at = wall[1:][np.abs(steps - np.median(steps)) == HOUR]
    months = at.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1
    return bool(((at // DAY % 7 == 3) & (at % DAY <= 4.5 * HOUR) & np.isin(months, (3, 4, 9, 10, 11))).any())
