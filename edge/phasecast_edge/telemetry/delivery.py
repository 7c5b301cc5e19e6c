"""What every decoder is given, and what it gives back."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from phasecast_edge.core.events import Reading

MAX_PAYLOAD = 1 << 20

_UNPARSED = object()
_parse = json.JSONDecoder().decode


class Junk(Exception):
    """A payload, or a part of one, that is no reading. `reason` names the counter that it adds to."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


@dataclass(slots=True)
class Delivery:
    """One MQTT message, which came at the wall time `arrived`.

    It is `stored` if the broker had been keeping it, retained or queued, so that its arrival says nothing of its age.
    """

    topic: str
    payload: bytes
    arrived: float
    stored: bool = False
    _document: object = _UNPARSED

    def document(self) -> object:
        """The payload as JSON, parsed once however many series read it."""
        if self._document is _UNPARSED:
            if len(self.payload) > MAX_PAYLOAD:
                raise Junk("too_large")
            try:
                self._document = _parse(self.payload.decode().removeprefix("\ufeff"))
            except (ValueError, RecursionError):
                raise Junk("unreadable") from None
        return self._document

    def arrival_time(self) -> float:
        """The time of a reading that has no stamp."""
        if self.stored:
            raise Junk("stored_without_time")
        return self.arrived


class Decoder(Protocol):
    def decode(self, delivery: Delivery) -> Sequence[Reading | Junk]:
        """What the message holds for one series, in order. Bad input is returned as Junk, never raised."""
