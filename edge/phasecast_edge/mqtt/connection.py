"""One MQTT connection, from dialling to its end, driven by the caller's loop."""

import math
import os
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from enum import Enum, auto
from typing import Any, Literal, NamedTuple

from paho.mqtt.client import Client, ConnectFlags, DisconnectFlags, MQTTMessage, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from phasecast_edge.mqtt import causes
from phasecast_edge.mqtt.backlog import Backlog
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.mqtt.capped_client import CappedClient
from phasecast_edge.mqtt.outbox import WINDOW, Outgoing
from phasecast_edge.mqtt.sockets import lingering, send_at_once
from phasecast_edge.mqtt.subscriptions import QOS, Subscriptions
from phasecast_edge.mqtt.tls import secure
from phasecast_edge.telemetry.delivery import Delivery

_CATCH_UP_LIMIT = 10.0
_PROMPT = 0.75
_BURST = 32
_NEVER_EXPIRES = 0xFFFFFFFF
_WITH_WILL = "Disconnect with will message"
_UNUSED_FILTER = "phasecast-probe"


class Greeting(NamedTuple):
    """Who connects. A `clean` session leaves nothing behind; one that starts `afresh` lasts, and needs MQTT 5."""

    client_id: str
    will: Outgoing | None = None
    session: Literal["clean", "resume", "afresh"] = "clean"
    will_qos: int = QOS
    with_retained: bool = True
    is_trial: bool = False
    """The connection ends as soon as it is accepted."""
    is_hurried: bool = False
    """It ends as `is_overdue` unless it is answered promptly, and can then `wait_on`."""
    was_forgotten: bool = False
    """A trial found no session, so the one that the broker now has is only the trial's."""


def visitor(greeting: Greeting) -> Greeting:
    """In a clean session under an id of its own, so that the client itself is not disturbed."""
    return Greeting(f"{greeting.client_id}-check-{os.urandom(3).hex()}", greeting.will)


class Phase(Enum):
    DIALLING = auto()
    GREETING = auto()
    """Waiting for the broker to accept the connection and the subscriptions."""
    CATCHING_UP = auto()
    """Taking what the broker had stored: retained messages, and what it queued while nobody was connected."""
    LIVE = auto()
    ENDED = auto()


class Connection:
    """A paho client that is used once, so that nothing stale is left in it to be sent again.

    `broker` must name a protocol; `negotiation.attempts` takes one that does not.
    Only the dialling, which blocks on DNS and TCP, has a thread; nothing else touches the client until it is done.
    The callbacks just take notes, so no fault of the daemon's can strike inside paho.
    """

    def __init__(
        self, broker: BrokerConfig, greeting: Greeting, subscriptions: Subscriptions, wake: Callable[[], None]
    ) -> None:
        self.broker, self.greeting, self.phase = broker, greeting, Phase.DIALLING
        self.trouble = causes.hang_up(broker)
        self.has_greeted = self.is_accepted = self.is_resumed = self.is_wrong_protocol = False
        self.is_unexplained = False
        """It ended, and neither the broker nor the system said why."""
        self.is_garbled = False
        """It ended because paho could not read a packet."""
        self.is_overdue = False
        """It ended for being hurried, with its socket still open."""
        self.is_behind = False
        """More has come than was read, so an answer that seems late may only be waiting its turn."""
        self.window, self.packet_limit = WINDOW, math.inf
        self.answers: list[tuple[int, str | None]] = []
        """Ids from `publish` that the broker answered, each with any refusal, for the caller to empty."""
        self._subscriptions = subscriptions
        self._backlog = Backlog(False, 0.0)
        self._inbox: list[Delivery] = []
        self._unacknowledged: list[int] = []
        self._probe: int | None = None
        self._ping: int | None = None
        self._deadline = math.inf
        self._client = self._new_client()
        subscriptions.start_over()
        threading.Thread(target=self._dial, args=(wake,), daemon=True).start()

    @property
    def socket(self) -> Any:
        return None if self.phase is Phase.DIALLING else self._client.socket()

    @property
    def is_subscribed(self) -> bool:
        return self.phase is Phase.LIVE or self.phase is Phase.CATCHING_UP

    @property
    def wants_write(self) -> bool:
        return self._client.want_write()

    @property
    def has_pending(self) -> bool:
        """TLS may hold decrypted bytes, of which `select` knows nothing."""
        return self.broker.uses_tls and self.socket is not None and self.socket.pending() > 0

    @property
    def due(self) -> float:
        """When `acknowledge` has something to do though nothing more has come."""
        is_catching_up = self.phase is Phase.CATCHING_UP or (self.phase is Phase.LIVE and self._backlog.is_open)
        return self._backlog.probe_at if is_catching_up else math.inf

    @property
    def has_answered_ping(self) -> bool:
        return self._ping is None

    def resubscribe(self) -> None:
        """Follow a change of the subscriptions without a break."""
        if self.is_accepted:
            self._subscriptions.ask(self._client, self.greeting.with_retained)

    def read(self) -> None:
        """A burst at a time, so that a backlog can share a transaction."""
        while (taken := len(self._inbox)) < _BURST:
            if self._client.loop_read() == MQTTErrorCode.MQTT_ERR_PROTOCOL and self.is_unexplained:
                self.is_garbled, self.trouble = True, causes.garbled(self.broker, self.is_accepted)
            if len(self._inbox) == taken:
                return
        self.is_behind = True
        if self.phase is Phase.GREETING:  # a broker sends its queue before it answers the subscriptions
            self._deadline = time.monotonic() + self.broker.timeout

    def take(self) -> list[Delivery]:
        inbox, self._inbox = self._inbox, []
        return inbox

    def write(self) -> None:
        self._client.loop_write()

    def publish(self, message: Outgoing, qos: int = QOS) -> int:
        """Returns the packet's id."""
        return self._client.publish(message.topic, message.payload, qos, message.retain).mid

    def unsubscribe(self, topic: str) -> None:
        self._client.unsubscribe(topic)

    def ping(self) -> None:
        """Start a round trip. paho does not tell of the answers to its own pings."""
        self._ping = self._client.unsubscribe(_UNUSED_FILTER)[1]

    def acknowledge(self) -> None:
        """Say that all messages taken so far are dealt with. Until then the broker may hold more back."""
        if self._unacknowledged:
            for packet_id in self._unacknowledged:
                self._client.ack(packet_id, QOS)
            self._unacknowledged.clear()
            self._backlog.note_acknowledged(time.monotonic())
        if self.due <= time.monotonic():
            self._backlog.note_probe()
            self._probe = self._client.unsubscribe(_UNUSED_FILTER)[1]

    def tick(self, monotonic: float) -> None:
        if self.socket is None:
            return
        self._client.loop_misc()
        self._backlog.tick(monotonic)
        if self.phase is Phase.GREETING and monotonic > self._deadline:
            self.is_overdue = self.greeting.is_hurried and not self.is_accepted
            self.end("it did not answer the subscriptions" if self.is_accepted else "no MQTT answer came")
        elif self.phase is Phase.CATCHING_UP and monotonic > self._deadline:
            self.phase = Phase.LIVE

    def wait_on(self) -> None:
        self.greeting, self.trouble = self.greeting._replace(is_hurried=False), causes.hang_up(self.broker)
        self.is_overdue, self.phase, self._deadline = False, Phase.GREETING, time.monotonic() + self.broker.timeout

    def end(self, trouble: str) -> None:
        self.trouble, self.phase = trouble, Phase.ENDED

    def close(self, goodbye: bool = False, keep_will: bool = False) -> None:
        """Without a `goodbye` the broker publishes the last will. In MQTT 5 a goodbye can ask for that too."""
        self._client.on_disconnect = None
        if goodbye and self.socket:
            with lingering(self.socket) if self.is_accepted and self.greeting.will else nullcontext():
                self._client.disconnect(ReasonCode(PacketTypes.DISCONNECT, _WITH_WILL) if keep_will else None)
        if self.socket:
            self.socket.close()

    def _new_client(self) -> CappedClient:
        is_5 = self.broker.protocol == "5"
        client = CappedClient(
            CallbackAPIVersion.VERSION2,
            self.greeting.client_id,
            clean_session=None if is_5 else self.greeting.session == "clean",
            protocol=MQTTv5 if is_5 else MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        if will := self.greeting.will:
            client.will_set(will.topic, will.payload, self.greeting.will_qos, will.retain)
        client.max_inflight_messages = 0  # no limit but the outbox's window
        client.on_socket_open = send_at_once
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_unsubscribe = self._on_unsubscribe
        client.on_publish = self._on_publish
        client.on_message = self._on_message
        client.on_disconnect = self._on_disconnect
        return client

    def _session_options(self) -> dict[str, Any]:
        """MQTT 5 keeps a session only with an expiry."""
        if self.broker.protocol != "5" or self.greeting.session == "clean":
            return {}
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval = _NEVER_EXPIRES
        return {"clean_start": self.greeting.session == "afresh", "properties": properties}

    def _dial(self, wake: Callable[[], None]) -> None:
        try:
            secure(self._client, self.broker)
            self._client.connect(self.broker.host, self.broker.port, self.broker.keepalive, **self._session_options())
        except (OSError, ValueError) as error:
            self.end(causes.failure(error, self.broker))
        else:
            patience = _PROMPT if self.greeting.is_hurried else self.broker.timeout
            self.has_greeted, self._deadline = True, time.monotonic() + patience
            self.phase = Phase.GREETING if self._client.socket() else Phase.ENDED
        wake()

    def _on_connect(self, _client: Client, _: object, flags: ConnectFlags, reason: ReasonCode, offer: object) -> None:
        will = self.greeting.will
        if reason.is_failure:
            self.is_wrong_protocol = str(reason) == causes.UNSUPPORTED
            self.end(causes.refusal(str(reason), self.broker))
        elif will and will.retain and not getattr(offer, "RetainAvailable", True):
            self.end(causes.NO_RETAIN)
        elif will and getattr(offer, "MaximumQoS", QOS) < self.greeting.will_qos:
            self.end(causes.NO_QOS)
        elif self.greeting.is_trial:
            self.is_accepted, self.is_resumed, self.phase = True, flags.session_present, Phase.ENDED
        else:
            self.is_accepted, self.is_resumed = True, flags.session_present and not self.greeting.was_forgotten
            self.trouble = "it closed the connection on being asked to subscribe: see its access rules and limits"
            self.window = min(WINDOW, getattr(offer, "ReceiveMaximum", WINDOW))
            self.packet_limit = getattr(offer, "MaximumPacketSize", math.inf)
            self._backlog = Backlog(self.is_resumed, time.monotonic())
            self._deadline = time.monotonic() + self.broker.timeout
            self.resubscribe()

    def _on_disconnect(self, _client: Client, _: object, flags: DisconnectFlags, why: ReasonCode, *__: object) -> None:
        if self.phase is Phase.ENDED:
            return
        if flags.is_disconnect_packet_from_server:
            self.end(causes.dismissal(str(why), self.greeting.client_id))
        elif why == "Keep alive timeout":
            self.end(causes.SILENT)
        else:
            self.is_unexplained, self.phase = True, Phase.ENDED

    def _on_subscribe(self, _client: Client, _: object, packet_id: int, codes: list[ReasonCode], *__: object) -> None:
        self._subscriptions.note_subscribed(packet_id, codes)
        if self.phase is Phase.GREETING and self._subscriptions.is_answered:
            self._backlog.note_subscribed()
            self._deadline = time.monotonic() + _CATCH_UP_LIMIT
            self.phase, self.trouble = Phase.CATCHING_UP, "the connection was closed"

    def _on_unsubscribe(self, _client: Client, _: object, packet_id: int, *__: object) -> None:
        self._subscriptions.note_unsubscribed(packet_id)
        if packet_id == self._ping:
            self._ping = None
        elif packet_id == self._probe:
            self._probe = None
            self._backlog.note_answer()
            if self.phase is Phase.CATCHING_UP and not self._backlog.is_open:
                self.phase = Phase.LIVE

    def _on_publish(self, _client: Client, _: object, packet_id: int, reason: ReasonCode, *__: object) -> None:
        self.answers.append((packet_id, str(reason) if reason.is_failure else None))

    def _on_message(self, _client: Client, _: object, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:  # MQTT forbids it, but not every broker checks
            topic = "\ufffd"
        stored = bool(message.retain) or self._backlog.is_open
        self._inbox.append(Delivery(topic, bytes(message.payload), time.time(), stored))
        if not message.retain:
            self._backlog.note_message()
        if message.qos:
            self._unacknowledged.append(message.mid)
