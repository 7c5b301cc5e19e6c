"""A short-lived MQTT client for the desk."""

import json
import queue
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from phasecast_edge.errors import InputError, require
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.mqtt.sockets import send_at_once
from phasecast_edge.mqtt.subscriptions import QOS
from phasecast_edge.mqtt.tls import secure

_PATIENCE = 15.0
_IN_FLIGHT = 20
_UNUSED_FILTER = "phasecast-probe"


class Output(NamedTuple):
    """A message whose payload is a JSON object, as all of phasecast's are."""

    topic: str
    payload: dict[str, Any]
    retained: bool = False

    @property
    def kind(self) -> str:
        return self.topic.rpartition("/")[2]


def _is_about_user(trouble: str) -> bool:
    return "Not authorized" in trouble or "user name" in trouble


class LiveClient:
    """Connected and subscribed inside a `with` block, and again by itself if the broker restarts."""

    def __init__(self, broker: BrokerConfig, filters: Sequence[str] = ()) -> None:
        self.refused: list[str] = []
        self.connections = 0
        self._broker, self._filters = broker, filters
        self._inbox: queue.SimpleQueue[Output] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[str | None] = queue.SimpleQueue()  # what went wrong, or None
        self._room = threading.Semaphore(_IN_FLIGHT)
        self._caught_up = threading.Event()
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.reconnect_delay_set(1, 5)
        client.on_socket_open = send_at_once
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = self._on_message
        client.on_unsubscribe = lambda *_: self._caught_up.set()
        client.on_publish = lambda *_: self._room.release()

    def __enter__(self) -> Self:
        try:
            secure(self._client, self._broker)
            self._client.connect(self._broker.host, self._broker.port)
            self._client.loop_start()
            trouble = self._answers.get(timeout=_PATIENCE)
        except (OSError, ValueError) as error:
            trouble = getattr(error, "strerror", None) or str(error)
        except queue.Empty:
            trouble = "no MQTT answer came"
        if trouble:
            self.__exit__()
            mend = "--username and --password-file" if _is_about_user(trouble) else "--host and --port, and any TLS"
            raise InputError(f"cannot use the broker at {self._broker}: {trouble}. Check {mend}.")
        return self

    def __exit__(self, *_: object) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    @property
    def is_connected(self) -> bool:
        return self._client.is_connected()

    def receive(self, timeout: float) -> Output | None:
        try:
            return self._inbox.get(timeout=max(timeout, 0))
        except queue.Empty:
            return None

    def catch_up(self) -> None:
        """Wait for a round trip. What the broker had retained comes before its end."""
        self._caught_up.clear()
        self._client.unsubscribe(_UNUSED_FILTER)
        require(self._caught_up.wait(_PATIENCE), f"the broker at {self._broker} has stopped answering")

    def publish(self, topic: str, payload: str | bytes, retain: bool = False) -> None:
        """Waits while the broker is behind, so that no queue grows here."""
        self._take_room()
        self._client.publish(topic, payload, QOS, retain)

    def drain(self) -> None:
        """Wait until the broker has acknowledged everything."""
        for _ in range(_IN_FLIGHT):
            self._take_room()
        self._room.release(_IN_FLIGHT)

    def _take_room(self) -> None:
        if not self._room.acquire(timeout=_PATIENCE):
            hint = "; it hung up, as it may for a topic or a size that it forbids" if self.connections > 1 else ""
            raise InputError(f"the broker at {self._broker} has stopped taking messages{hint}")

    def _on_connect(self, client: Client, _: object, _flags: ConnectFlags, reason: ReasonCode, *__: object) -> None:
        if reason.is_failure:
            self._answers.put(f"it refused the connection ({reason})")
            return
        self.connections += 1
        if self._filters:
            client.subscribe([(topic_filter, QOS) for topic_filter in self._filters])
        else:
            self._answers.put(None)

    def _on_subscribe(self, _client: Client, _: object, _id: int, codes: list[ReasonCode], *__: object) -> None:
        self.refused = [name for name, code in zip(self._filters, codes, strict=False) if code.is_failure]
        self._answers.put(None)

    def _on_message(self, _client: Client, _: object, message: MQTTMessage) -> None:
        try:
            topic, payload = message.topic, json.loads(message.payload)
        except (ValueError, RecursionError):  # not phasecast's; raising here would end paho's thread
            return
        if isinstance(payload, dict):
            self._inbox.put(Output(topic, payload, message.retain))
