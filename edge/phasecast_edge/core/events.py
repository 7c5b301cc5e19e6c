"""What goes into the core and what comes out."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

SCHEMA = 1
LOAD = "load"
"""The name of a series' main channel. The others are WEATHER, and the parts of a load that has several."""
WEATHER = frozenset({"temperature", "humidity"})

to_json = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode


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


@dataclass(frozen=True)
class Message:
    """`text` is JSON. The daemon only passes it on, so it is parsed for those who ask."""

    kind: Literal["forecast", "alert"]
    text: str

    @cached_property
    def payload(self) -> dict[str, Any]:
        return dict(json.loads(self.text))

    def __iter__(self) -> Iterator[Any]:
        return iter((self.kind, self.payload))

    def encode(self) -> bytes:
        return self.text.encode()


@dataclass(slots=True)
class Changes:
    """The result of one step of the core.

    `slots` were closed or mended, as (channel, slot); a driver that keeps state stores them, with the core's
    state, before it publishes `messages`.
    """

    slots: list[tuple[str, Slot]] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)
    learned: dict[str, bytes] = field(default_factory=dict)
    """Named blobs of learned state that this step changed. They are stored in the transaction of its slots."""

    def __bool__(self) -> bool:
        return bool(self.slots or self.messages or self.learned)


def from_finite_json(text: bytes) -> Any:
    """Raises ValueError for NaN and Infinity too."""
    return json.loads(text, parse_constant=int)
