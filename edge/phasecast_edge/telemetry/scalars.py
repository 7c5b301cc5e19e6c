"""Values, labels and stamps, from whatever a document has in their place."""

import math
import re
from datetime import datetime

from phasecast_edge.core.timeline import EARLIEST, LATEST
from phasecast_edge.grid import HOUR
from phasecast_edge.local_time import find_zone
from phasecast_edge.telemetry.delivery import Delivery, Junk

LONGEST_NUMBER = 64
# Wider than JSON, since meters print "+0412.5" and ".5"; narrower than float(), which takes "1_0".
_NUMBER = re.compile(r"\s*[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|nan|inf|infinity)\s*", re.ASCII | re.IGNORECASE)
_TICKS_PER_SECOND = (1, 10**3, 10**6, 10**9)
_DATE_LENGTH = len("2026-03-02")


def spelled_number(text: str) -> float | None:
    return float(text) if len(text) <= LONGEST_NUMBER and _NUMBER.fullmatch(text) else None


def read_value(item: object, scale: float) -> float:
    """A null, a NaN or a word such as "unavailable" is how sources say that there is no value."""
    if type(item) is not float and type(item) is not int:  # isinstance would take `true` for 1
        raise Junk("not_a_number", ends_hold=True)
    try:
        value = item * scale
    except OverflowError:
        raise Junk("not_finite", ends_hold=True) from None
    if not math.isfinite(value):
        raise Junk("not_finite", ends_hold=True)
    return value


def read_label(item: object) -> str | None:
    """An id, tag or quality as text, so that 7, 7.0 and "7" are one label, and `true` is not 1."""
    if type(item) is str:
        return item
    if type(item) is float:
        return str(int(item)) if item.is_integer() else None
    return str(item).lower() if isinstance(item, int) else None


def read_epoch(item: object) -> float:
    """Seconds from s, ms, µs or ns. The believable years span less than a factor of 1000, so at most one unit fits."""
    if type(item) is int or type(item) is float:
        for ticks in _TICKS_PER_SECOND:
            if EARLIEST * ticks <= item < LATEST * ticks:
                return item / ticks
    raise Junk("bad_time")


class StampReader:
    """One source's stamps to UTC epoch seconds. Those with no offset are on the clock of `timezone`."""

    def __init__(self, timezone: str | None) -> None:
        self._zone = find_zone(timezone) if timezone else None
        self._last = 0.0

    def read(self, item: object, delivery: Delivery) -> float:
        if type(item) is not str:
            return read_epoch(item)
        if ":" not in item and (epoch := spelled_number(item)) is not None:
            return read_epoch(epoch)
        try:
            moment = datetime.fromisoformat(item)
        except ValueError:
            raise Junk("bad_time") from None
        if len(item) <= _DATE_LENGTH:
            raise Junk("bad_time")
        time = moment.timestamp() if moment.tzinfo else self._from_local(moment, delivery)
        if not EARLIEST <= time < LATEST:
            raise Junk("bad_time")
        return time

    def _from_local(self, moment: datetime, delivery: Delivery) -> float:
        """In the hour that autumn repeats, take the pass nearer to the arrival or, for old data, to the last stamp."""
        if self._zone is None:  # it may be UTC or local time, and a wrong guess would shift every forecast
            raise Junk("time_without_offset")
        time, other = (moment.replace(tzinfo=self._zone, fold=fold).timestamp() for fold in (0, 1))
        is_live = not delivery.stored and abs(delivery.arrived - time) < 2 * HOUR
        near = delivery.arrived if is_live else self._last
        self._last = other if other > time and abs(other - near) < abs(time - near) else time
        return self._last
