"""A relay on loopback that makes Mosquitto behave as a broker with one more limit."""

import select
import socket
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from phasecast_trainer.demo.broker import LOOPBACK
from tests.support.brokers import wait_until

CONNECT, PUBLISH, SUBSCRIBE, DISCONNECT = 1, 3, 8, 14
HANG_UP = object()


class Packet(NamedTuple):
    raw: bytes
    body: bytes

    @property
    def kind(self):
        return self.raw[0] >> 4

    @property
    def topic(self):
        """Of a PUBLISH, and empty for the rest."""
        return self.body[2 : 2 + int.from_bytes(self.body[:2])].decode() if self.kind == PUBLISH else ""

    @property
    def is_mqtt5(self):
        """Of a CONNECT."""
        return self.body[6] == 5

    def refusal(self, code):
        """An MQTT 5 PUBACK for this PUBLISH."""
        start = 2 + len(self.topic.encode())
        return b"\x40\x03" + self.body[start : start + 2] + bytes([code])


class Relay:
    """`rule` sees each packet of a client. It returns None to pass it on, HANG_UP, or the bytes to answer with.

    With `spacing`, the broker's messages reach the client so many seconds apart, and its answers overtake them.
    """

    def __init__(self, broker, rule=lambda _: None, spacing=0.0):
        self.rule, self._broker, self._spacing = rule, broker, spacing
        self._server = socket.create_server((LOOPBACK, 0))
        self.address = replace(broker, port=self._server.getsockname()[1])

    def __enter__(self):
        threading.Thread(target=self._serve, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()

    def lift(self):
        self.rule = lambda _: None

    def _serve(self):
        with suppress(OSError):
            while client := self._server.accept()[0]:
                threading.Thread(target=self._relay, args=(client,), daemon=True).start()

    def _relay(self, client):
        queue, send_at = deque(), 0.0
        with suppress(OSError), client, socket.create_connection((LOOPBACK, self._broker.port)) as broker:
            for end in (client, broker):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                for end in select.select([client, broker], [], [], 0.01 if queue else None)[0]:
                    packet = read_packet(end)
                    if end is broker:
                        (queue.append if self._spacing and packet.kind == PUBLISH else client.sendall)(packet.raw)
                    elif (verdict := self.rule(packet)) is HANG_UP:
                        return
                    else:
                        broker.sendall(packet.raw) if verdict is None else client.sendall(verdict)
                if queue and time.monotonic() >= send_at:
                    client.sendall(queue.popleft())
                    send_at = time.monotonic() + self._spacing


def only_speaks(is_mqtt5, verdict):
    return lambda packet: verdict if packet.kind == CONNECT and packet.is_mqtt5 != is_mqtt5 else None


def publish_unreadable(port, topic, payload, retain):
    properties = Properties(PacketTypes.PUBLISH)
    properties.UserProperty = ("source", "\ufeffexport.csv")
    client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
    client.connect("127.0.0.1", port)
    message = client.publish(topic, payload, 1, retain, properties)
    wait_until(lambda: client.loop(0.01) or message.is_published(), "the broker to take it")
    client.disconnect()


def read_packet(end):
    head = _exactly(end, 2)
    while head[-1] & 128:
        head += _exactly(end, 1)
    body = _exactly(end, sum((byte & 127) << 7 * place for place, byte in enumerate(head[1:])))
    return Packet(head + body, body)


def _exactly(end, count):
    data = end.recv(count, socket.MSG_WAITALL) if count else b""
    if len(data) < count:
        raise ConnectionResetError
    return data
