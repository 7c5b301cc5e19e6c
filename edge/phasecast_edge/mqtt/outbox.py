"""Messages that the broker has not yet acknowledged, in bounded memory."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

WINDOW = 64
"""Messages that may be on their way at once."""
LIMIT, BYTE_LIMIT = 10_000, 16 << 20


class Outgoing(NamedTuple):
    """A message to publish. One that is retained describes the present, so a newer one on its topic can replace it."""

    topic: str
    payload: bytes
    retain: bool
    row: int = 0
    """Its number in storage, if it is kept there."""


class Outbox:
    """Everything goes out in order while the connection keeps up. When it does not, events outlive superseded states.

    The client's own queue has no bound and cannot be thinned, so it is only ever given `WINDOW` messages.
    """

    def __init__(self, limit: int = LIMIT, byte_limit: int = BYTE_LIMIT) -> None:
        self.counters: Counter[str] = Counter()
        self.waiting: deque[Outgoing] = deque()
        self.finished: list[int] = []
        """The rows of messages that were acknowledged or given up, for storage to empty."""
        self._sent: dict[int, Outgoing] = {}
        self._limit, self._byte_limit = limit, byte_limit
        self._room = byte_limit

    def __len__(self) -> int:
        return len(self.waiting) + len(self._sent)

    def __iter__(self) -> Iterator[Outgoing]:
        return iter((*self._sent.values(), *self.waiting))

    def put(self, message: Outgoing) -> None:
        self.waiting.append(message)
        self._room -= len(message.payload)
        if len(self.waiting) > self._limit or self._room < 0:
            self._thin(room=self._limit // 10)

    def send(self, publish: Callable[[Outgoing], int], window: int = WINDOW) -> None:
        """Publish as much as the window allows. `publish` returns the packet id."""
        while self.waiting and len(self._sent) < window:
            message = self.waiting.popleft()
            self._room += len(message.payload)
            self._sent[publish(message)] = message

    def acknowledge(self, packet_id: int) -> None:
        if (message := self._sent.pop(packet_id, None)) and message.row:
            self.finished.append(message.row)

    def restart(self, without: str) -> None:
        """After an outage: send again what was never acknowledged and is not superseded, except on `without`."""
        self.waiting = deque(message for message in self if message.topic != without)
        self._sent.clear()
        self._thin(room=0)

    def _thin(self, room: int) -> None:
        """Keep each topic's newest retained message, and as many of the newest events as leave `room` to spare."""
        newest = {message.topic: message for message in self.waiting if message.retain}
        events = sum(not message.retain for message in self.waiting)
        excess = len(newest) + events + room - self._limit
        messages, self.waiting = self.waiting, deque()
        for message in messages:
            if message.retain and newest[message.topic] is not message:
                self._give_up(message, "superseded")
            elif not message.retain and excess > 0:
                excess -= 1
                self._give_up(message, "alerts_dropped")
            else:
                self.waiting.append(message)
        # What is left cannot be thinned, so however large it is there must be room to go on.
        self._room = max(
            self._byte_limit - sum(len(message.payload) for message in self.waiting), self._byte_limit // 4
        )

    def _give_up(self, message: Outgoing, counter: str) -> None:
        self.counters[counter] += 1
        if message.row:
            self.finished.append(message.row)
