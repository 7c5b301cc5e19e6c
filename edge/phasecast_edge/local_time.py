"""The local clock, which serves calendar inputs and the typical profile. Everything else is UTC."""

from datetime import datetime
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from phasecast_edge.arrays import Ints
from phasecast_edge.errors import InputError
from phasecast_edge.grid import DAY, WEEK, iso

_EPOCH_WEEKDAY = 3  # 1970-01-01 was a Thursday


def find_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"unknown time zone {name!r}: use a name such as Europe/Amsterdam or UTC") from None


def clock_time(moment: float, zone: str) -> str:
    """A time for people to read, which states its zone: 2026-03-02 11:15 CET. In UTC it is as messages spell it."""
    if zone == "UTC":
        return iso(moment)
    local = datetime.fromtimestamp(moment, find_zone(zone))
    return local.strftime("%Y-%m-%d %H:%M:%S %Z" if local.second else "%Y-%m-%d %H:%M %Z")


def second_of_week(times: Ints, zone: str) -> Ints:
    """Seconds since Monday 00:00 on the local clock, for UTC times of any shape."""
    return (times + utc_offsets(times, zone) + _EPOCH_WEEKDAY * DAY) % WEEK


def utc_offsets(times: Ints, zone: str) -> Ints | int:
    """Seconds that the local clock is ahead of UTC at each time; one number where it is the same for all."""
    first, last = int(times.min()), int(times.max())
    days = range(first // DAY, last // DAY + 2)
    at_midnight = [_offset(zone, day * DAY) for day in days]
    if len(set(at_midnight)) == 1:
        return at_midnight[0]
    offsets = np.full(times.shape, at_midnight[0])
    for day, before, after in zip(days, at_midnight, at_midnight[1:], strict=False):
        if before != after:
            offsets[times >= _change(zone, day)] = after
    return offsets


def clock_jumps(times: Ints, since: Ints, zone: str) -> Ints:
    """Seconds by which the local clock was put forward from `since` to `times`, which broadcast together."""
    return np.subtract(utc_offsets(times, zone), utc_offsets(since, zone))


def is_steady(first: int, last: int, zone: str) -> bool:
    """Whether the clock stays unchanged on every day from `first` to `last`."""
    return _steady_days(zone, first // DAY, last // DAY)


@lru_cache(maxsize=64)
def _steady_days(zone: str, first: int, last: int) -> bool:
    return len({_offset(zone, day * DAY) for day in range(first, last + 2)}) == 1


@lru_cache(maxsize=1024)
def _offset(zone: str, moment: int) -> int:
    offset = datetime.fromtimestamp(moment, ZoneInfo(zone)).utcoffset()
    return int(offset.total_seconds()) if offset else 0


@lru_cache(maxsize=64)
def _change(zone: str, day: int) -> int:
    """The first second of a UTC day at which the new offset holds."""
    old, new = day * DAY, (day + 1) * DAY
    while new - old > 1:
        middle = (old + new) // 2
        old, new = (middle, new) if _offset(zone, middle) == _offset(zone, old) else (old, middle)
    return new
