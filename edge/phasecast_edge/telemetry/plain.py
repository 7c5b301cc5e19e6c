"""The default payload: `{"timestamp": ISO or epoch, "value": number}`, or a bare number."""

import re

from phasecast_edge.core.events import Reading
from phasecast_edge.telemetry.delivery import Delivery, Junk
from phasecast_edge.telemetry.scalars import read_stamp, read_value

# Wider than JSON, since meters print "+0412.5" and ".5"; narrower than float(), which takes "1_0".
_BARE_NUMBER = re.compile(rb"\s*[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?\s*")
_LONGEST_NUMBER = 64


class PlainDecoder:
    def decode(self, delivery: Delivery) -> tuple[Reading | Junk]:
        try:
            return (_read(delivery),)
        except Junk as junk:
            return (junk,)


def _read(delivery: Delivery) -> Reading:
    payload = delivery.payload
    is_bare = len(payload) <= _LONGEST_NUMBER and _BARE_NUMBER.fullmatch(payload)
    document = float(payload) if is_bare else delivery.document()
    if not isinstance(document, dict):
        document = {"value": document}
    if "value" not in document:
        raise Junk("no_value")
    value = read_value(document["value"])
    return Reading(read_stamp(document["timestamp"]) if "timestamp" in document else delivery.arrival_time(), value)
