"""What every decoder is given, and what it gives back."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from phasecast_edge.core.events import Now, Reading

MAX_PAYLOAD = 1 << 20
PREVIEW = 200

T = TypeVar("T")


class Junk(Exception):
    """A payload, or a part of one, that is no reading. `reason` names the counter that it adds to.

    With `ends_hold` it is the source's own word that its last value no longer stands. `time` places it in a batch.
    """

    def __init__(self, reason: str, ends_hold: bool = False, time: float = math.inf) -> None:
        self.reason, self.ends_hold, self.time = reason, ends_hold, time


Found = list[tuple[int, Reading | Junk]]
"""What a message holds, each item with the place of its source in the decoder's list."""


@dataclass(slots=True)
class Delivery:
    """One MQTT message, which came at the wall time `arrived`.

    It is `stored` if the broker had been keeping it, retained or queued, so that its arrival says nothing of its age.
    """

    topic: str
    payload: bytes
    arrived: float
    stored: bool = False
    _parsed: dict[object, Any] = field(default_factory=dict)

    def parsed(self, parse: Callable[[bytes], T]) -> T:
        """The payload as `parse` reads it, worked out once however many topic filters take the message."""
        if parse not in self._parsed:
            if len(self.payload) > MAX_PAYLOAD:
                raise Junk("too_large")
            self._parsed[parse] = parse(self.payload)
        return cast(T, self._parsed[parse])

    def arrival_time(self) -> float:
        """The time of a reading that has no stamp."""
        if self.stored:
            raise Junk("stored_without_time")
        return self.arrived


class Decoder:
    """Reads a topic filter's messages for all its sources at once, so a reading's cost does not grow with them."""

    def decode(self, delivery: Delivery) -> Found:
        """Bad input is returned as Junk, never raised."""
        raise NotImplementedError

    def preview(self, delivery: Delivery) -> str:
        """A message in one safe line, for someone who wonders why it gave no reading."""
        return repr(delivery.payload[:PREVIEW])[1:] + ("..." if len(delivery.payload) > PREVIEW else "")

    def forget(self) -> None:
        """The connection was lost, so messages may have been missed."""

    def request(self, now: Now) -> tuple[str, bytes] | None:
        """A topic and payload to send to the source now, if the user allowed that."""
        return None
