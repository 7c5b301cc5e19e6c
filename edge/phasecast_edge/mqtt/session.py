"""The way to the broker, kept open for as long as the daemon runs."""

import time
from collections import Counter
from typing import Protocol

from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.mqtt.connection import Connection, Phase
from phasecast_edge.mqtt.outbox import Outbox, Outgoing
from phasecast_edge.mqtt.waiter import Waiter
from phasecast_edge.telemetry.delivery import Delivery
from phasecast_edge.throttle import Throttle, log

FIRST_RETRY, LONGEST_RETRY = 0.25, 10.0
_STEADY = 10.0  # seconds that a connection must last before its loss is retried at once
_GOODBYE_LIMIT = 3.0
_MAX_DISOWNED = 1000


class SessionConfig(Protocol):
    """The part of the configuration that names a session."""

    @property
    def broker(self) -> BrokerConfig: ...
    @property
    def client_id(self) -> str: ...


class Session:
    """Dials, redials and subscribes; takes messages in with `receive`, and sends `outbox` with `flush`."""

    def __init__(self, config: SessionConfig, outbox: Outbox, will: Outgoing, subscriptions: frozenset[str]) -> None:
        """`subscriptions` are those that the broker's session may hold from an earlier run."""
        self.outbox = outbox
        self.counters: Counter[str] = Counter()
        self.is_live = False
        self.trouble = "connecting"
        self._config, self._will = config, will
        self._filters: tuple[str, ...] = ()
        self._retired = subscriptions
        self._had_outage = False
        self._connection: Connection | None = None
        self._retry, self._dial_at, self._dialled = FIRST_RETRY, 0.0, 0.0
        self._disowned: set[str] = set()
        self._throttle, self._waiter = Throttle(), Waiter()

    @property
    def refused(self) -> frozenset[str]:
        """The topic filters that the broker would not subscribe to."""
        return self._connection.refused if self._connection else frozenset()

    @property
    def is_subscribed(self) -> bool:
        return self._connection is not None and self._connection.is_subscribed

    @property
    def subscriptions(self) -> frozenset[str]:
        """The topic filters that the broker's session may hold, wanted or not."""
        return frozenset((*self._filters, *(self._connection.retired if self._connection else self._retired)))

    def want(self, filters: tuple[str, ...]) -> None:
        self._filters, self._retired = filters, self.subscriptions.difference(filters)
        if self._connection:
            self._connection.want(filters, self._retired)

    def faults(self) -> dict[str, str]:
        return {} if self.is_live else {"broker_unreachable": f"the broker at {self._config.broker}: {self.trouble}"}

    def wake(self) -> None:
        """End the wait in `receive`. Safe in a signal handler and from another thread."""
        self._waiter.wake()

    def receive(self, timeout: float) -> list[Delivery]:
        """Wait until something happens, at most `timeout` seconds, and return the messages that came."""
        connection = self._connection
        if connection is None:
            timeout = min(timeout, self._dial_at - time.monotonic())
        deliveries = self._exchange(timeout)
        if connection is None or connection.phase is Phase.ENDED or not self.is_live:
            self._maintain(time.monotonic())
        return deliveries

    def flush(self) -> None:
        """Publish, then acknowledge what was received. A backlog holds the acknowledgements, and so the input, back."""
        connection = self._connection
        if connection and connection.is_subscribed:
            self.outbox.send(connection.publish, connection.window)
            if not self.outbox.waiting:
                connection.acknowledge()

    def tick(self, monotonic: float) -> None:
        if self._connection:
            self._connection.tick(monotonic)

    def command(self, topic: str, payload: bytes) -> None:
        if self._connection:
            log.info("sending a command on %r", topic)
            self._connection.command(topic, payload)

    def disown(self, topic: str) -> None:
        """Drop a subscription that an older configuration left in the session, if it was to this very topic."""
        if self._connection and topic not in self._disowned and len(self._disowned) < _MAX_DISOWNED:
            self._disowned.add(topic)
            self._connection.unsubscribe(topic)

    def move(self, config: SessionConfig, will: Outgoing) -> None:
        """Leave for another broker, or come back under another name."""
        self._leave()
        self.outbox.restart(without=self._will.topic)
        self._config, self._will, self._connection, self.is_live = config, will, None, False
        self._retry, self._dial_at, self.trouble = FIRST_RETRY, 0.0, "connecting"

    def close(self) -> None:
        self._leave()
        if unsent := sum(message.topic != self._will.topic for message in self.outbox):
            log.warning("stopping with %d messages that the broker has yet to get", unsent)
        self._waiter.close()

    def _leave(self) -> None:
        """Send what is left, for a few seconds at most. What comes in meanwhile is left with the broker."""
        if connection := self._connection:
            deadline = time.monotonic() + _GOODBYE_LIMIT
            if connection.is_subscribed:
                connection.acknowledge()
            while self.outbox and connection.is_subscribed and time.monotonic() < deadline:
                self.outbox.send(connection.publish, connection.window)
                self._exchange(deadline - time.monotonic())
            connection.close(goodbye=not self.outbox)

    def _exchange(self, timeout: float) -> list[Delivery]:
        connection = self._connection
        sockets = [sock] if connection and (sock := connection.socket) else []
        writing = sockets if sockets and connection and connection.wants_write else []
        is_pending = connection is not None and connection.has_pending
        readable, writable = self._waiter.wait(sockets, writing, 0 if is_pending else max(timeout, 0))
        if connection is None:
            return []
        if writable:
            connection.write()
        deliveries = connection.read() if readable or is_pending else []
        while connection.published:
            self.outbox.acknowledge(connection.published.pop())
        while connection.rejections:
            self.counters["publish_refused"] += 1
            if self._throttle.allows(reason := connection.rejections.pop(), time.monotonic()):
                log.error("the broker refused a message (%s): see its access rules", reason)
        return deliveries

    def _maintain(self, monotonic: float) -> None:
        connection = self._connection
        if connection is None:
            if monotonic >= self._dial_at:
                self._dial(monotonic)
        elif connection.phase is Phase.ENDED:
            self._hang_up(connection, monotonic)
        elif connection.phase is Phase.LIVE:
            self.is_live = True
            self.counters["connections"] += 1
            log.info("connected to the broker at %s and subscribed", self._config.broker)
            for topic_filter in sorted(connection.refused):
                log.error("the broker refused the subscription to %r: see its access rules", topic_filter)

    def _dial(self, monotonic: float) -> None:
        if self._had_outage:  # a restart is none: every forecast that was committed before it goes out
            self.outbox.restart(without=self._will.topic)
        broker, client_id = self._config.broker, self._config.client_id
        self._connection = Connection(broker, client_id, self._filters, self._will, self.wake, self._retired)
        self._dialled = monotonic

    def _hang_up(self, connection: Connection, monotonic: float) -> None:
        connection.close()
        self.trouble, self._retired, self._had_outage = connection.trouble, frozenset(connection.retired), True
        is_steady = monotonic - self._dialled > _STEADY
        if self.is_live:
            hint = "" if is_steady else f"; is another client using the id {self._config.client_id!r}?"
            log.warning("lost the broker at %s%s", self._config.broker, hint)
        elif self._throttle.allows(connection.trouble, monotonic):
            log.warning("cannot use the broker at %s: %s; trying again", self._config.broker, connection.trouble)
        if self.is_live and is_steady:
            self._retry = FIRST_RETRY
        self._connection, self.is_live = None, False
        self._dial_at, self._retry = monotonic + self._retry, min(2 * self._retry, LONGEST_RETRY)
