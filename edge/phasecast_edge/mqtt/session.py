"""The daemon's lasting session with the broker: telemetry in, and the outbox out.

One rule: whenever output does not reach the broker, `faults` names the cause, and the outbox keeps the alerts.
"""

import math
import time
from collections import Counter
from collections.abc import Iterable
from typing import Protocol

from phasecast_edge.mqtt import causes
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.mqtt.connection import Connection, Greeting, Phase
from phasecast_edge.mqtt.link import Link
from phasecast_edge.mqtt.outbox import Outbox, Outgoing
from phasecast_edge.mqtt.pace import Pace, Stopwatch
from phasecast_edge.mqtt.subscriptions import Subscriptions
from phasecast_edge.mqtt.waiter import Waiter
from phasecast_edge.telemetry.delivery import Delivery
from phasecast_edge.throttle import Throttle, log

_GOODBYE_LIMIT = 3.0
_MAX_DISOWNED = 1000


class SessionConfig(Protocol):
    """The part of the configuration that names a session."""

    @property
    def broker(self) -> BrokerConfig: ...
    @property
    def client_id(self) -> str: ...


class Session:
    """Subscribes to what you `want`, takes messages in with `receive`, and sends `outbox` with `flush`."""

    def __init__(self, config: SessionConfig, outbox: Outbox, will: Outgoing, subscriptions: frozenset[str]) -> None:
        """`subscriptions` are those that the broker's session may hold from an earlier run."""
        self.outbox = outbox
        self.guest: Link | None = None
        """Another link, whose socket `receive` also serves. Its owner does the rest."""
        self._subscriptions, self._counters = Subscriptions(held=subscriptions), Counter[str]()
        self._expects_session, self._had_outage = bool(subscriptions), False
        self._disowned: set[str] = set()
        self._throttle, self._waiter = Throttle(), Waiter()
        self._start(config, will)

    @property
    def is_live(self) -> bool:
        return self._link.is_live

    @property
    def is_subscribed(self) -> bool:
        return self._link.connection is not None and self._link.connection.is_subscribed

    @property
    def protocol(self) -> str | None:
        """The MQTT version, while the connection is live."""
        return self._link.connection.broker.protocol if self._link.connection and self.is_live else None

    @property
    def counters(self) -> Counter[str]:
        return self._counters + self._link.counters

    @property
    def refused(self) -> frozenset[str]:
        """The topic filters that the broker would not subscribe to."""
        return self._subscriptions.refused

    @property
    def subscriptions(self) -> frozenset[str]:
        """The topic filters that the broker's session may hold, wanted or not."""
        return self._subscriptions.held

    @property
    def status_limit(self) -> float:
        """The largest packet that the status should make."""
        limit = self._link.packet_limit
        return limit if limit < self._fatal_size else self._fatal_size / 2

    def want(self, filters: Iterable[str]) -> None:
        """All the topic filters to be subscribed to. They may overlap: `receive` gives a message once."""
        self._subscriptions.want(filters)
        if self._link.connection:
            self._link.connection.resubscribe()

    def faults(self) -> dict[str, str]:
        faults = {}
        if fault := self._link.fault:
            faults["broker_unstable" if self.is_live else "broker_unreachable"] = fault
        if self._stall and self.outbox.suspects:
            faults["output_stalled"] = f"the broker at {self._link.broker}: {self._stall}"
        if holds := self.outbox.holds:
            topic = min(holds)
            others = f", nor on {len(holds) - 1} more" if len(holds) > 1 else ""
            faults["publish_refused"] = f"the broker takes no message on {topic!r}{others}: {holds[topic].reason}"
        return faults

    def wake(self) -> None:
        """End the wait in `receive`. Safe in a signal handler and from another thread."""
        self._waiter.wake()

    def receive(self, timeout: float) -> list[Delivery]:
        """Wait until something happens, at most `timeout` seconds, and return the messages that came."""
        link, connection = self._link, self._link.connection
        due = min(link.due, connection.due if connection and not self.outbox.waiting else math.inf)
        if guest := self.guest:
            due = min(due, guest.due, guest.connection.due if guest.connection else math.inf)
        self._exchange(min(timeout, due - time.monotonic()))
        if lost := link.take_loss():
            self._hang_up(lost, time.monotonic())
        elif not link.is_live and link.connection is connection:
            link.maintain(time.monotonic())
            if connection and connection.is_accepted and self._is_greeting:
                self._resume(connection)
        return connection.take() if connection else []

    def flush(self) -> None:
        """Publish, then acknowledge what was received. A backlog holds the acknowledgements, and so the input, back."""
        connection = self._link.connection
        if connection and connection.is_subscribed:
            # Suspects wait for the stored input, so that neither is blamed for a hang-up that the other causes.
            may_send = self.is_live or not self.outbox.suspects
            if may_send:
                self._send(connection)
            if not (may_send and self.outbox.waiting):
                connection.acknowledge()

    def tick(self, monotonic: float) -> None:
        self._link.tick(monotonic)
        if self._link.connection is None and self.outbox.sent:  # the link left of its own accord
            self.outbox.restart(without=self._will.topic)
        self.outbox.tick(monotonic)
        if connection := self._link.connection:
            self._watch(connection, monotonic)
        if not self.outbox.suspects:
            self._stall = ""
        if (refusal := self.faults().get("publish_refused")) and self._throttle.allows("refused", monotonic):
            log.error("%s", refusal)
        self.flush()

    def command(self, topic: str, payload: bytes) -> None:
        """At QoS 0, since a command must not be repeated or delivered late."""
        if self._link.connection:
            log.info("sending a command on %r", topic)
            self._link.connection.publish(Outgoing(topic, payload, retain=False), qos=0)

    def disown(self, topic: str) -> None:
        """Drop a subscription that an older configuration left in the session, if it was to this very topic."""
        if self._link.connection and topic not in self._disowned and len(self._disowned) < _MAX_DISOWNED:
            self._disowned.add(topic)
            self._link.connection.unsubscribe(topic)

    def move(self, config: SessionConfig, will: Outgoing) -> None:
        """Leave for another broker, or come back under another name."""
        self._leave()
        self.outbox.forgive()
        self.outbox.restart(without=self._will.topic)
        self._counters, self._expects_session = self.counters, False
        self._start(config, will)

    def close(self) -> None:
        self._leave()
        if unsent := sum(message.topic != self._will.topic for message in self.outbox):
            log.warning("stopping with %d messages that the broker has yet to get", unsent)
        self._waiter.close()

    def _start(self, config: SessionConfig, will: Outgoing) -> None:
        self._client_id, self._will = config.client_id, will
        self._link = Link(config.broker, self._greet, self._subscriptions, self.wake)
        self._pace, self._stopwatch = Pace(), Stopwatch()
        self._stall = ""
        self._has_pinged = self._must_restate = self._is_greeting = False
        self._fatal_size = math.inf  # of a status that the broker hung up on

    def _greet(self) -> Greeting:
        if self._had_outage:  # a restart is none: every forecast that was committed before it goes out
            self.outbox.restart(without=self._will.topic)
        self._is_greeting = True
        return Greeting(self._client_id, self._will, "resume")

    def _resume(self, connection: Connection) -> None:
        """Before anything is sent on the connection, which would then go twice."""
        if self._expects_session and not connection.is_resumed:
            self._counters["sessions_lost"] += 1
            log.warning("the broker has forgotten the session, so readings that were sent meanwhile are lost")
        if self._must_restate or not connection.is_resumed:
            self.outbox.restate()
        self.outbox.suspend_retries(self._link.is_on_detour)  # there, what was refused would seem to be taken
        self._expects_session, self._must_restate, self._is_greeting = True, False, False

    def _send(self, connection: Connection) -> None:
        def publish(message: Outgoing) -> int:
            self._pace.use()
            return connection.publish(message)

        if self.outbox.waiting:
            window = min(connection.window, len(self.outbox.sent) + self._pace.allowance(time.monotonic()))
            self.outbox.send(publish, window, self._link.packet_limit)

    def _exchange(self, timeout: float) -> None:
        connection = self._link.connection
        self._waiter.serve([connection, self.guest.connection if self.guest else None], timeout)
        if connection and connection.answers:
            for packet_id, refusal in connection.answers:
                if refusal is None:
                    self.outbox.acknowledge(packet_id)
                else:
                    self.outbox.refuse(packet_id, f"it answers {refusal!r}; see its access rules and quotas")
            connection.answers.clear()

    def _watch(self, connection: Connection, monotonic: float) -> None:
        """Only a new connection may send a message again. A ping tells a broker that drops it from a dead line."""
        timeout = connection.broker.timeout
        waited = self._stopwatch.tick(next(iter(self.outbox.sent.values()), None), monotonic, connection.is_behind)
        if waited < timeout / 2:
            self._has_pinged = False
        elif not self._has_pinged:
            self._has_pinged = True
            connection.ping()
        elif waited >= timeout and connection.phase is not Phase.ENDED:
            self._stall = f"it did not acknowledge a message within {timeout:g} s"
            if connection.has_answered_ping:
                self._stall += ", though it answers: it may limit the rate of messages"
                self._pace.slow_down(monotonic)
            self._counters["stalls"] += 1
            connection.end(self._stall if connection.has_answered_ping else causes.SILENT)

    def _hang_up(self, connection: Connection, monotonic: float) -> None:
        largest = max(self.outbox.sent.values(), key=lambda message: message.size, default=None)
        on_way = f"a message of {largest.size} bytes on {largest.topic!r}" if largest else ""
        is_dropping = connection.trouble == self._stall
        hint = "; see its limit on the size of packets, and its access rules" if connection.is_unexplained else ""
        blamed = self.outbox.lose(f"{connection.trouble} when one was sent{hint}" if hint else connection.trouble)
        is_too_large = blamed is not None and not is_dropping and connection.trouble != causes.SILENT
        if blamed and is_too_large and blamed.topic == self._will.topic:
            self._fatal_size = blamed.size
        elif connection.is_accepted and not on_way:
            self._fatal_size = math.inf
        # Sending everything again to a broker that is still there, and cannot cope, would only make it worse.
        self._must_restate |= not (is_dropping or is_too_large)
        self._had_outage = True
        self._link.hang_up(connection, monotonic, on_way, is_too_large)

    def _leave(self) -> None:
        """Send what is left, for a few seconds at most. What comes in meanwhile is left with the broker."""
        if connection := self._link.connection:
            deadline = time.monotonic() + _GOODBYE_LIMIT
            if connection.is_subscribed:
                connection.acknowledge()
            while connection.is_subscribed and time.monotonic() < deadline:
                self._send(connection)
                if not (self.outbox.waiting or self.outbox.sent):
                    break
                self._exchange(min(deadline - time.monotonic(), 0.25))
                connection.take()
            self._link.leave(goodbye=all(message.topic != self._will.topic for message in self.outbox))
