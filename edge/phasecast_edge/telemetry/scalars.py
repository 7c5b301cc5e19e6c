"""Values and stamps, from whatever a JSON document has in their place."""

import math
from datetime import datetime

from phasecast_edge.core.timeline import EARLIEST, LATEST
from phasecast_edge.telemetry.delivery import Junk

_TICKS_PER_SECOND = (1, 10**3, 10**6, 10**9)


def read_value(item: object) -> float:
    if type(item) is not float and type(item) is not int:  # isinstance would take `true` for 1
        raise Junk("not_a_number")
    try:
        value = float(item)
    except OverflowError:
        raise Junk("not_finite") from None
    if not math.isfinite(value):
        raise Junk("not_finite")
    return value


def read_stamp(item: object) -> float:
    """UTC epoch seconds from ISO 8601 text with an offset, or from an epoch in seconds, ms, µs or ns.

    The believable years span less than a factor of 1000, so at most one unit fits an epoch.
    """
    if type(item) is str:
        return _read_iso(item)
    if type(item) is int or type(item) is float:
        for ticks in _TICKS_PER_SECOND:
            if EARLIEST * ticks <= item < LATEST * ticks:
                return item / ticks
    raise Junk("bad_time")


def _read_iso(text: str) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise Junk("bad_time") from None
    if moment.tzinfo is None:  # it may be UTC or local time, and a wrong guess would shift every forecast
        raise Junk("time_without_offset")
    return moment.timestamp()
