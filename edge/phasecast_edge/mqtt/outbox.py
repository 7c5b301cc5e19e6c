"""Messages that the broker has not yet acknowledged, in bounded memory."""

import math
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

WINDOW = 64
"""Messages that may be on their way at once."""
LIMIT, BYTE_LIMIT = 10_000, 16 << 20
_HEADERS = 10  # the most that a PUBLISH packet adds to its topic and payload
_FIRST_RETRY, _AFTER_REFUSAL, _AFTER_LOSS = 1.0, 10.0, 60.0


class Outgoing(NamedTuple):
    """A message to publish. One that is retained describes the present, so a newer one on its topic can replace it."""

    topic: str
    payload: bytes
    retain: bool
    row: int = 0
    """Its number in storage, if it is kept there."""

    @property
    def size(self) -> int:
        """Of its packet."""
        return len(self.topic.encode()) + len(self.payload) + _HEADERS


class Hold(NamedTuple):
    """Why the broker does not take a topic's messages, and when they are tried again."""

    reason: str
    wait: float
    until: float


class Outbox:
    """Everything goes out in order while the connection keeps up. When it does not, events outlive superseded states.

    The client's own queue has no bound and cannot be thinned, so it is only ever given `WINDOW` messages.

    A topic whose message the broker does not take is held: its messages stand aside, and are tried again until one is
    acknowledged. Many brokers refuse by hanging up or by silence. So the topics that were on their way when a
    connection ended are suspects, whose messages travel alone, and one that is then lost again is held too.
    """

    def __init__(self, limit: int = LIMIT, byte_limit: int = BYTE_LIMIT) -> None:
        self.counters: Counter[str] = Counter()
        self.waiting: deque[Outgoing] = deque()
        self.sent: dict[int, Outgoing] = {}
        """By packet id, oldest first."""
        self.finished: list[int] = []
        """The rows of messages that were acknowledged or given up, for storage to empty."""
        self.holds: dict[str, Hold] = {}
        self.suspects: set[str] = set()
        self._aside: list[Outgoing] = []
        self._newest: dict[str, Outgoing] = {}
        self._topics: Collection[str] | None = None
        self._limit, self._byte_limit = limit, byte_limit
        self._room, self._now = byte_limit, 0.0

    def __len__(self) -> int:
        return len(self.waiting) + len(self.sent) + len(self._aside)

    def __iter__(self) -> Iterator[Outgoing]:
        return iter((*self.sent.values(), *self._aside, *self.waiting))

    def insist_on(self, topics: Collection[str]) -> None:
        """A message on any other topic, as of an earlier configuration, is given up if refused and never restated."""
        self._topics = topics

    def put(self, message: Outgoing) -> None:
        self.waiting.append(message)
        if message.retain:
            self._newest[message.topic] = message
        self._room -= len(message.payload)
        if len(self.waiting) > self._limit or self._room < 0:
            self._thin(room=self._limit // 10)

    def send(self, publish: Callable[[Outgoing], int], window: float = WINDOW, packet_limit: float = math.inf) -> None:
        """Publish as much as the window allows. `publish` returns the packet id."""
        while self.waiting and len(self.sent) < window and self._may_follow(self.waiting[0]):
            message = self.waiting.popleft()
            self._room += len(message.payload)
            if self._is_held(message.topic):
                self._aside.append(message)
            elif message.size > packet_limit:
                self._hold(message, f"it is larger than the broker's limit of {packet_limit} bytes for a packet")
            else:
                self.sent[publish(message)] = message

    def acknowledge(self, packet_id: int) -> None:
        if message := self.sent.pop(packet_id, None):
            self._acquit(message.topic)
            if self._aside:  # at once, so that nothing on their topic overtakes them
                self.tick(self._now)
            if message.row:
                self.finished.append(message.row)

    def refuse(self, packet_id: int, reason: str) -> None:
        if message := self.sent.pop(packet_id, None):
            self.suspects.discard(message.topic)
            self._hold(message, reason)

    def lose(self, reason: str) -> Outgoing | None:
        """The connection has ended. Returns the message that is to blame, if one is."""
        lost = list(self.sent.values())
        self.sent.clear()
        if len(lost) == 1 and lost[0].topic in self.suspects:
            self._hold(lost[0], reason, _AFTER_LOSS)
            return lost[0]
        self.suspects.update(message.topic for message in lost)
        self.waiting.extendleft(reversed(lost))
        return None

    def tick(self, monotonic: float) -> None:
        self._now = monotonic
        if due := [message for message in self._aside if not self._is_held(message.topic)]:
            self._aside = [message for message in self._aside if self._is_held(message.topic)]
            self.waiting.extendleft(reversed(due))
            self._thin(room=0)

    def restart(self, without: str) -> None:
        """After an outage: send again what was never acknowledged and is not superseded, except on `without`."""
        self.waiting = deque(message for message in self if message.topic != without)
        self.sent.clear()
        self._aside.clear()
        self._newest.pop(without, None)
        self._thin(room=0)
        for topic in self.suspects.union(self.holds).difference([without], (one.topic for one in self.waiting)):
            self._acquit(topic)

    def restate(self) -> None:
        """Send each topic's newest retained message again, since the broker may have lost it."""
        pending = {message.topic for message in self}
        self._newest = {topic: one for topic, one in self._newest.items() if topic in pending or self._insists(topic)}
        for topic in [topic for topic in self._newest if topic not in pending]:
            self.put(self._newest[topic]._replace(row=0))

    def suspend_retries(self, is_suspended: bool) -> None:
        """Of the topics that are held now."""
        for topic, hold in self.holds.items():
            until = math.inf if is_suspended else min(hold.until, self._now + hold.wait)
            self.holds[topic] = hold._replace(until=until)

    def forgive(self) -> None:
        """What one broker refused says nothing of another."""
        self.holds.clear()
        self.suspects.clear()

    def _may_follow(self, message: Outgoing) -> bool:
        """An event waits for the one before it on its topic, which it would overtake if that were refused."""
        if not self.sent or (message.retain and not self.suspects):
            return True
        on_way = {other.topic for other in self.sent.values()}
        is_in_turn = message.retain or message.topic not in on_way
        return is_in_turn and message.topic not in self.suspects and self.suspects.isdisjoint(on_way)

    def _is_held(self, topic: str) -> bool:
        return topic in self.holds and self._now < self.holds[topic].until

    def _insists(self, topic: str) -> bool:
        return self._topics is None or topic in self._topics

    def _hold(self, message: Outgoing, reason: str, longest: float = _AFTER_REFUSAL) -> None:
        self.counters["publish_refused"] += 1
        if self._insists(message.topic):
            wait = min(2 * old.wait, longest) if (old := self.holds.get(message.topic)) else _FIRST_RETRY
            self.holds[message.topic] = Hold(reason, wait, self._now + wait)
            self._aside.append(message)
        else:
            self._acquit(message.topic)
            self._give_up(message, "superseded" if message.retain else "alerts_dropped")

    def _acquit(self, topic: str) -> None:
        self.holds.pop(topic, None)
        self.suspects.discard(topic)

    def _thin(self, room: int) -> None:
        """Keep each topic's newest retained message, and as many of the newest events as leave `room` to spare."""
        retained = {message.topic for message in self.waiting if message.retain}
        events = sum(not message.retain for message in self.waiting)
        excess = len(retained) + events + room - self._limit
        messages, self.waiting = self.waiting, deque()
        for message in messages:
            if message.retain and self._newest[message.topic] is not message:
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
