"""JSON payloads and bare numbers."""

import json
from collections.abc import Sequence

from phasecast_edge.telemetry.delivery import Decoder, Delivery, Found, Junk
from phasecast_edge.telemetry.picking import VALUE, Picker
from phasecast_edge.telemetry.scalars import spelled_number
from phasecast_edge.telemetry.source import Source

_NO_VALUE = {b"", b"unavailable", b"unknown", b"none", b"null", b"undef", b"undefined", b"offline", b"n/a"}
"""What is sent in place of a bare number when there is none."""


def parse_json(payload: bytes) -> object:
    """An object or an array. Anything else stands for an object with that as its `value`."""
    try:
        text = payload.decode().removeprefix("\ufeff")
        number = spelled_number(text)
        document = json.loads(text) if number is None else number
    except (ValueError, RecursionError):
        raise Junk("unreadable", ends_hold=payload.strip().lower() in _NO_VALUE) from None
    return document if type(document) is dict or type(document) is list else {VALUE: document}


class JsonDecoder(Decoder):
    def __init__(self, sources: Sequence[Source]) -> None:
        self._picker, self._is_bare = Picker(sources), [not (source.value or source.where) for source in sources]

    def decode(self, delivery: Delivery) -> Found:
        try:
            return self._picker.pick(delivery.parsed(parse_json), delivery)
        except Junk as junk:
            return [
                (place, Junk(junk.reason, junk.ends_hold and is_bare)) for place, is_bare in enumerate(self._is_bare)
            ]
