"""The outbox's copy in storage, from which messages are sent again after a restart."""

import itertools

from phasecast_edge.mqtt.outbox import Outbox, Outgoing
from phasecast_edge.storage.queries import Queries
from phasecast_edge.storage.recovery import RecoveringDatabase
from phasecast_edge.storage.series_state import SeriesState


class StoredOutbox:
    """A message that the broker acknowledges before the next `add_new` is never written at all."""

    def __init__(self, vault: RecoveringDatabase, outbox: Outbox) -> None:
        self.was_read = False
        self._vault, self._outbox = vault, outbox
        self._rows = itertools.count(1)
        self._new: dict[int, tuple[Outgoing, SeriesState]] = {}
        self._stale: list[int] = []

    @property
    def is_behind(self) -> bool:
        return bool(self._outbox.finished)

    def read(self, with_forecasts: bool) -> None:
        """Put what is stored in the outbox."""
        messages = self._vault.read(Queries.messages)
        self.was_read = messages is not None
        for topic, payload, retain in messages or ():
            if with_forecasts or not retain:
                self._outbox.put(Outgoing(topic, payload, retain, next(self._rows)))

    def post(self, kept: SeriesState, topic: str, payload: bytes, retain: bool) -> None:
        message = Outgoing(topic, payload, retain, next(self._rows))
        self._new[message.row] = message, kept
        kept.unsent += 1
        self._outbox.put(message)

    def take_receipts(self) -> bool:
        """Learn which messages are done with, and tell whether any is stored. It comes before every write."""
        self._stale = []
        while self._outbox.finished:
            if new := self._new.pop(row := self._outbox.finished.pop(), None):
                new[1].unsent -= 1
            else:
                self._stale.append(row)
        return bool(self._stale)

    def drop_stale(self, store: Queries) -> None:
        if self._stale:
            store.drop_messages(self._stale)

    def add_new(self, store: Queries) -> None:
        for (topic, payload, retain, row), kept in self._new.values():
            store.put_message(row, topic, payload, retain, kept.squeeze)

    def rewrite(self, store: Queries) -> None:
        store.drop_messages(None)
        for topic, payload, retain, row in self._outbox:
            if row:
                store.put_message(row, topic, payload, retain, squeeze=False)

    def forget_new(self) -> None:
        """They are stored, or else the next write will be a `rewrite`."""
        for _, kept in self._new.values():
            kept.unsent = 0
        self._new.clear()
