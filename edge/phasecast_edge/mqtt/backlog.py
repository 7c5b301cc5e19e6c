"""Telling what the broker queued for a resumed session from live messages, which MQTT does not mark."""

import math

_PAUSE = 0.3
_BURST = 10
_BURST_LIMIT, _TRICKLE_LIMIT = 10.0, 120.0


class Backlog:
    """The queue is empty once a round trip brings no message.

    Mosquitto sends its queue in a burst, ahead of any answer. Others trickle it out (AWS IoT at 10 a second), so unless
    a burst was seen, the round trip must follow a pause. Live telemetry may never pause, hence the limits.
    """

    def __init__(self, is_resumed: bool, monotonic: float) -> None:
        self.is_open = is_resumed
        """Whether a message that comes now may have been queued."""
        self._began = self._active = monotonic
        self._count, self._is_burst = 0, False
        self._count_at_probe: int | None = None

    @property
    def probe_at(self) -> float:
        """When to start a round trip, provided that every message is acknowledged."""
        if self._count_at_probe is not None:
            return math.inf
        return self._active + (_PAUSE if self.is_open and not self._is_burst else 0)

    def note_message(self) -> None:
        self._count += self.is_open

    def note_acknowledged(self, monotonic: float) -> None:
        """Until then the broker may have been holding more back."""
        self._active = monotonic

    def note_subscribed(self) -> None:
        self._is_burst = self._count > _BURST

    def note_probe(self) -> None:
        self._count_at_probe = self._count

    def note_answer(self) -> None:
        self.is_open &= self._count != self._count_at_probe
        self._count_at_probe = None

    def tick(self, monotonic: float) -> None:
        self.is_open &= monotonic - self._began < (_BURST_LIMIT if self._is_burst else _TRICKLE_LIMIT)
