"""Lengths of time as users write them."""

import re
from fractions import Fraction

from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import DAY, HOUR, MINUTE, spoken

_SECONDS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), MINUTE),
    **dict.fromkeys(("h", "hr", "hour", "hours"), HOUR),
    **dict.fromkeys(("d", "day", "days"), DAY),
}


def parse_duration(text: str) -> int:
    """Seconds from "15min", "15m", "1h", "900s" or "2d"."""
    match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]{1,9})?) *([a-z]+)", text.strip().lower())
    seconds = Fraction(match[1]) * _SECONDS.get(match[2], 0) if match else Fraction(0)
    if seconds <= 0 or seconds.denominator != 1:
        raise InputError(f"{text!r} is not a length of time in whole seconds. Write it like 900s, 15min, 1h or 2d.")
    return int(seconds)


def parse_horizon(text: str, interval: int) -> int:
    if text.strip().isdecimal() and len(text) < 10:
        return int(text)
    try:
        steps, rest = divmod(parse_duration(text), interval)
    except InputError:
        raise InputError(f"--horizon needs steps or a length of time, such as 12 or 1h, but got {text!r}") from None
    require(not rest, f"--horizon {text} is not a whole number of the history's steps of {spoken(interval)}")
    return steps
