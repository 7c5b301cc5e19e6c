"""What a client wants to be subscribed to, and how far the broker has agreed."""

from collections.abc import Iterable, Iterator, Sequence

from paho.mqtt.client import Client
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from phasecast_edge.mqtt.filters import without_overlaps

QOS = 1
_BATCH = 8  # the most that AWS IoT takes in one packet


class Subscriptions:
    """It outlasts connections, as the broker's session does."""

    def __init__(self, filters: Iterable[str] = (), held: Iterable[str] = ()) -> None:
        """`held` are those that the broker's session may hold from an earlier run."""
        self.held = frozenset(held)
        """The filters that the broker's session may hold, wanted or not."""
        self._wanted: dict[str, set[str]] = {}
        self._asked: set[str] = set()
        self._refused: set[str] = set()
        self._subscribing: dict[int | None, Sequence[str]] = {}
        self._retiring: dict[int | None, Sequence[str]] = {}
        self.want(filters)

    @property
    def refused(self) -> frozenset[str]:
        """Of the filters given to `want`, those that the broker would not subscribe to."""
        return frozenset(member for name in self._refused for member in self._wanted.get(name, ()))

    @property
    def is_answered(self) -> bool:
        return not self._subscribing

    def want(self, filters: Iterable[str]) -> None:
        """What was refused is asked for again."""
        self._wanted = without_overlaps(filters)
        self._asked = self._asked.intersection(self._wanted) - self._refused
        self.held = self.held.union(self._wanted)

    def start_over(self) -> None:
        """For each connection. Even a resumed session may hold the subscriptions of an older configuration."""
        self._asked, self._refused, self._subscribing, self._retiring = set(), set(), {}, {}

    def ask(self, client: Client, with_retained: bool = True) -> None:
        """The new before dropping the old, so that a topic which both take has no gap."""
        unretained = SubscribeOptions(QOS, retainHandling=SubscribeOptions.RETAIN_DO_NOT_SEND)
        for batch in _batches(self._wanted.keys() - self._asked):
            if with_retained:
                self._subscribing[client.subscribe([(name, QOS) for name in batch])[1]] = batch
            else:
                self._subscribing[client.subscribe([(name, unretained) for name in batch])[1]] = batch
        self._asked = set(self._wanted)
        for batch in _batches(self.held.difference(self._wanted)):
            self._retiring[client.unsubscribe(batch)[1]] = batch

    def note_subscribed(self, packet_id: int, codes: list[ReasonCode]) -> None:
        asked = self._subscribing.pop(packet_id, ())
        self._refused.difference_update(asked)
        self._refused.update(name for name, code in zip(asked, codes, strict=False) if code.is_failure)

    def note_unsubscribed(self, packet_id: int) -> None:
        if dropped := self._retiring.pop(packet_id, None):
            self.held = self.held.difference(dropped).union(self._wanted)


def _batches(filters: Iterable[str]) -> Iterator[list[str]]:
    ordered = sorted(filters)
    return (ordered[start : start + _BATCH] for start in range(0, len(ordered), _BATCH))
