"""One MQTT connection, from dialling to its end, driven by the caller's loop."""

import math
import socket
import threading
import time
from collections.abc import Callable, Collection, Sequence
from enum import Enum, auto
from typing import Any

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.mqtt.capped_client import CappedClient
from phasecast_edge.mqtt.outbox import WINDOW, Outgoing
from phasecast_edge.mqtt.tls import explain_failure, explain_hang_up, explain_refusal, secure
from phasecast_edge.telemetry.delivery import Delivery

QOS = 1
KEEPALIVE = 30
_HANDSHAKE_LIMIT = 15.0
_CATCH_UP_LIMIT = 10.0
_BURST = 32
_NEVER_EXPIRES = 0xFFFFFFFF
_UNUSED_FILTER = "phasecast-probe"


def send_at_once(_client: Client, _userdata: object, sock: Any) -> None:
    """paho's `on_socket_open`. Without TCP_NODELAY a small packet can wait 40 ms for the last one's acknowledgement."""
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


class Phase(Enum):
    DIALLING = auto()
    GREETING = auto()
    """Waiting for the broker to accept the connection and the subscriptions."""
    CATCHING_UP = auto()
    """Taking what the broker queued while nobody was connected."""
    LIVE = auto()
    ENDED = auto()


class Connection:
    """A paho client that is used once, so that nothing stale is left in it to be sent again.

    Only the dialling, which blocks on DNS and TCP, has a thread; nothing else touches the client until it is done.
    The callbacks just take notes, so no fault of the daemon's can strike inside paho.
    With a `will` it is the daemon's, in a persistent session; without, a visitor's that leaves nothing behind.
    """

    def __init__(
        self,
        broker: BrokerConfig,
        client_id: str,
        filters: Sequence[str],
        will: Outgoing | None,
        wake: Callable[[], None],
        retired: Collection[str] = (),
    ) -> None:
        self.phase = Phase.DIALLING
        self.trouble = explain_hang_up(broker)
        self.window = WINDOW
        self.retired = set(retired)
        """Filters of an earlier configuration, until the broker confirms that they are dropped."""
        self.refused: frozenset[str] = frozenset()
        self.published: list[int] = []
        """Ids from `publish` that the broker has acknowledged, for the caller to empty."""
        self.rejections: list[str] = []
        """Why the broker would not take some of them, for the caller to empty. Only MQTT 5 tells."""
        self._broker, self._filters, self._is_lasting = broker, filters, will is not None
        self._subscribing: dict[int | None, Sequence[str]] = {}
        self._retiring: dict[int | None, Collection[str]] = {}
        self._is_accepted = False
        self._inbox: list[Delivery] = []
        self._unacknowledged: list[int] = []
        self._resumed = self._heard = False
        self._probe: int | None = None
        self._deadline = math.inf
        self._client = self._new_client(client_id, will)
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
        return self._broker.uses_tls and self.socket is not None and self.socket.pending() > 0

    def want(self, filters: Sequence[str], retired: Collection[str]) -> None:
        """Change the subscriptions without a break."""
        added = sorted({*filters} - {*self._filters} | self.refused & {*filters})
        self._filters, self.retired, self.refused = filters, set(retired), self.refused & set(filters)
        if self._is_accepted:
            self._subscribe(added)

    def read(self) -> list[Delivery]:
        """The messages that have come, a burst at a time, so that a backlog can share a transaction."""
        while (taken := len(self._inbox)) < _BURST:
            self._client.loop_read()
            if len(self._inbox) == taken:
                break
        inbox, self._inbox = self._inbox, []
        return inbox

    def write(self) -> None:
        self._client.loop_write()

    def publish(self, message: Outgoing) -> int:
        """Returns the packet's id."""
        return self._client.publish(message.topic, message.payload, QOS, message.retain).mid

    def command(self, topic: str, payload: bytes) -> None:
        """At QoS 0, since a command must not be repeated or delivered late."""
        self._client.publish(topic, payload)

    def unsubscribe(self, topic: str) -> None:
        self._client.unsubscribe(topic)

    def acknowledge(self) -> None:
        """Say that all messages read so far are dealt with. Until then the broker may hold more back."""
        for packet_id in self._unacknowledged:
            self._client.ack(packet_id, QOS)
        self._unacknowledged.clear()
        if self.phase is Phase.CATCHING_UP and self._probe is None:
            # MQTT does not mark queued messages. The queue is empty once a round trip brings none.
            self._heard, self._probe = False, self._client.unsubscribe(_UNUSED_FILTER)[1]

    def tick(self, monotonic: float) -> None:
        if self.socket is None:
            return
        self._client.loop_misc()
        if self.phase is Phase.GREETING and monotonic > self._deadline:
            self._end("no MQTT answer came")
        elif self.phase is Phase.CATCHING_UP and monotonic > self._deadline:  # live telemetry that never pauses
            self.phase = Phase.LIVE

    def close(self, goodbye: bool = False) -> None:
        """Without a `goodbye` the broker publishes the last will."""
        if goodbye and self.socket:
            self._client.disconnect()
        if self.socket:
            self.socket.close()

    def _new_client(self, client_id: str, will: Outgoing | None) -> CappedClient:
        is_5 = self._broker.protocol == "5"
        client = CappedClient(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if is_5 else not will,
            protocol=MQTTv5 if is_5 else MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        if will:
            client.will_set(will.topic, will.payload, QOS, will.retain)
        client.max_inflight_messages = 0  # no limit but the outbox's window
        client.on_socket_open = send_at_once
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_unsubscribe = self._on_unsubscribe
        client.on_publish = self._on_publish
        client.on_message = self._on_message
        client.on_disconnect = lambda *_: self._end(self.trouble)
        return client

    def _session_options(self) -> dict[str, Any]:
        """MQTT 5 keeps a session only with both of these."""
        if self._broker.protocol != "5" or not self._is_lasting:
            return {}
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval = _NEVER_EXPIRES
        return {"clean_start": False, "properties": properties}

    def _dial(self, wake: Callable[[], None]) -> None:
        try:
            secure(self._client, self._broker)
            self._client.connect(self._broker.host, self._broker.port, KEEPALIVE, **self._session_options())
        except (OSError, ValueError) as error:
            self._end(explain_failure(error, self._broker))
        else:
            self._deadline = time.monotonic() + _HANDSHAKE_LIMIT
            self.phase = Phase.GREETING if self._client.socket() else Phase.ENDED
        wake()

    def _end(self, trouble: str) -> None:
        self.trouble, self.phase = trouble, Phase.ENDED

    def _subscribe(self, filters: Sequence[str]) -> None:
        """The new before dropping the old, so that a topic which both take has no gap."""
        if filters:
            self._subscribing[self._client.subscribe([(name, QOS) for name in filters])[1]] = filters
        if retired := sorted(self.retired):
            self._retiring[self._client.unsubscribe(retired)[1]] = retired

    def _on_connect(self, _client: Client, _: object, flags: ConnectFlags, reason: ReasonCode, offer: object) -> None:
        if reason.is_failure:
            self._end(explain_refusal(str(reason), self._broker))
        else:  # even in a resumed session, whose subscriptions may be those of an older configuration
            self._is_accepted, self._resumed = True, flags.session_present
            self.trouble = "the connection was closed"
            self.window = min(WINDOW, getattr(offer, "ReceiveMaximum", WINDOW))
            self._subscribe(self._filters)

    def _on_subscribe(self, _client: Client, _: object, packet_id: int, codes: list[ReasonCode], *__: object) -> None:
        asked = self._subscribing.pop(packet_id, ())
        refused = {name for name, code in zip(asked, codes, strict=False) if code.is_failure}
        self.refused = self.refused.difference(asked) | refused
        if self.phase is Phase.GREETING:
            self._deadline = time.monotonic() + _CATCH_UP_LIMIT
            self.phase = Phase.CATCHING_UP if self._resumed else Phase.LIVE

    def _on_unsubscribe(self, _client: Client, _: object, packet_id: int, *__: object) -> None:
        self.retired.difference_update(self._retiring.pop(packet_id, ()))
        if packet_id == self._probe:
            self._probe = None
            if self.phase is Phase.CATCHING_UP and not self._heard:
                self.phase = Phase.LIVE

    def _on_publish(self, _client: Client, _: object, packet_id: int, reason: ReasonCode, *__: object) -> None:
        self.published.append(packet_id)
        if reason.is_failure:
            self.rejections.append(str(reason))

    def _on_message(self, _client: Client, _: object, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:  # MQTT forbids it, but not every broker checks
            topic = "\ufffd"
        self._heard = True
        stored = bool(message.retain) or (self._resumed and self.phase is not Phase.LIVE)
        self._inbox.append(Delivery(topic, bytes(message.payload), time.time(), stored))
        if message.qos:
            self._unacknowledged.append(message.mid)
