"""What goes into the core and what comes out."""

import json
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

SCHEMA = 1
LOAD = "load"
"""The name of a series' main channel. The others are weather quantities."""

_encode = json.JSONEncoder(allow_nan=False, separators=(",", ":"), check_circular=False).encode


class Reading(NamedTuple):
    """A value and its time in UTC epoch seconds."""

    time: float
    value: float


class Now(NamedTuple):
    """Both clocks. Deadlines use `monotonic`; `wall` may be wrong, and only ever vouches for a stamp."""

    wall: float
    monotonic: float


class Slot(NamedTuple):
    """One interval's value, made of `readings` readings stamped from `first` to `last`."""

    end: int
    value: float
    readings: int
    first: float
    last: float


class Message(NamedTuple):
    kind: Literal["forecast", "alert"]
    payload: dict[str, Any]

    def encode(self) -> bytes:
        return _encode(self.payload).encode()


@dataclass(slots=True)
class Changes:
    """The result of one step of the core.

    `slots` were closed or mended, as (channel, slot); a driver that keeps state stores them, with the core's
    snapshot, before it publishes `messages`.
    """

    slots: list[tuple[str, Slot]] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.slots or self.messages)
