"""Messages that the broker has not yet acknowledged, in bounded memory."""

from collections import Counter, deque
from collections.abc import Callable
from typing import NamedTuple

WINDOW = 64
"""Messages that may be on their way at once."""
LIMIT = 10_000


class Outgoing(NamedTuple):
    """A message to publish. One that is retained describes the present, so a newer one on its topic can replace it."""

    topic: str
    payload: bytes
    retain: bool


class Outbox:
    """Everything goes out in order while the link keeps up. When it does not, events outlive superseded states.

    paho's own queue has no bound and cannot be thinned, so it is only ever given `WINDOW` messages.
    """

    def __init__(self, limit: int = LIMIT) -> None:
        self.counters: Counter[str] = Counter()
        self.waiting: deque[Outgoing] = deque()
        self._sent: dict[int, Outgoing] = {}
        self._limit = limit

    def __len__(self) -> int:
        return len(self.waiting) + len(self._sent)

    def put(self, message: Outgoing) -> None:
        self.waiting.append(message)
        if len(self.waiting) > self._limit:
            self._thin(room=self._limit // 10)

    def send(self, publish: Callable[[Outgoing], int]) -> None:
        """Publish as much as the window allows. `publish` returns the packet id."""
        while self.waiting and len(self._sent) < WINDOW:
            message = self.waiting.popleft()
            self._sent[publish(message)] = message

    def acknowledge(self, packet_id: int) -> None:
        self._sent.pop(packet_id, None)

    def restart(self, without: str) -> None:
        """Prepare for a new connection: send again what was never acknowledged, except on the topic `without`."""
        self.waiting = deque(message for message in (*self._sent.values(), *self.waiting) if message.topic != without)
        self._sent.clear()
        self._thin(room=0)

    def _thin(self, room: int) -> None:
        """Keep each topic's newest retained message, and as many of the newest events as leave `room` to spare."""
        newest = {message.topic: message for message in self.waiting if message.retain}
        current = [message for message in self.waiting if not message.retain or newest[message.topic] is message]
        self.counters["superseded"] += len(self.waiting) - len(current)
        excess = len(current) + room - self._limit
        self.waiting = deque()
        for message in current:
            if excess > 0 and not message.retain:
                excess -= 1
                self.counters["alerts_dropped"] += 1
            else:
                self.waiting.append(message)
