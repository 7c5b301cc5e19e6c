"""The outbox's copy in storage, from which messages are sent again after a restart."""

import itertools

from phasecast_edge.mqtt.outbox import Outbox, Outgoing
from phasecast_edge.storage.queries import Queries


class StoredOutbox:
    def __init__(self, outbox: Outbox) -> None:
        self.was_read = False
        self._outbox = outbox
        self._rows = itertools.count(1)
        self._new: list[Outgoing] = []

    @property
    def has_stale_rows(self) -> bool:
        return bool(self._outbox.finished)

    def read(self, store: Queries, with_forecasts: bool) -> None:
        """Put what is stored in the outbox. It gets new row numbers, so the next write must be a `rewrite`."""
        for topic, payload, retain in store.messages():
            if with_forecasts or not retain:
                self._outbox.put(Outgoing(topic, payload, retain, next(self._rows)))
        self.was_read = True

    def post(self, topic: str, payload: bytes, retain: bool) -> None:
        message = Outgoing(topic, payload, retain, next(self._rows))
        self._new.append(message)
        self._outbox.put(message)

    def update(self, store: Queries) -> None:
        """Add the new messages, and drop those that were acknowledged or given up."""
        for topic, payload, retain, row in self._new:
            store.put_message(row, topic, payload, retain)
        store.drop_messages(self._outbox.finished)

    def rewrite(self, store: Queries) -> None:
        store.drop_messages(None)
        for topic, payload, retain, row in self._outbox:
            if row:
                store.put_message(row, topic, payload, retain)

    def forget_changes(self) -> None:
        """They are stored, or else the next write will be a `rewrite`."""
        self._new.clear()
        self._outbox.finished.clear()
