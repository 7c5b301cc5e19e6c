"""A paho client that spends little time on a message, and does not hold an oversize one in memory."""

import time
from collections.abc import Iterable
from typing import Any

from paho.mqtt.client import PUBLISH, Client, MQTTv5
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.reasoncodes import ReasonCode

from phasecast_edge.mqtt.packets import PUBACK, Publish, join_publish, split_publish
from phasecast_edge.telemetry.delivery import MAX_PAYLOAD

_KEPT = MAX_PAYLOAD + (1 << 18)  # with room for the topic, so that what is left is still too large to be read
_PIECE, _AHEAD = 1 << 18, 1 << 11
_FIRST_FAILURE = 0x80  # among MQTT 5's reason codes


class LeanClient(Client):
    """Keeps only the start of a huge packet, so that it can be counted and acknowledged like any other junk.

    paho reads a packet whole, up to MQTT's 256 MB. The service would be killed for its memory before it could
    acknowledge one, and get it again at each start. It also asks the kernel three times for each packet, and keeps a
    record of each message sent, as the outbox does already. paho has no public hook for any of this.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.unread = b""
        """Taken from the socket already, so `select` knows nothing of it."""
        self.published: list[int] = []
        """Ids from `add_publish` that the broker has acknowledged, for the caller to empty."""
        self.rejections: list[str] = []
        """Why the broker would not take some of them, for the caller to empty. Only MQTT 5 tells."""
        self._added = bytearray()
        self._has_properties = self._protocol == MQTTv5

    def read_packet(self) -> Publish | None:
        """Read on. A short PUBLISH that has come whole is returned; any other goes to `on_message`."""
        data = b"" if self._in_packet["command"] else self._read_ahead()  # paho may be in the middle of a packet
        if data[:2] == PUBACK and len(data) >= 4:
            self.published.append(data[2] << 8 | data[3])
            publish, self.unread = None, data[4:]
        elif found := split_publish(data, self._has_properties):
            publish, self.unread = found
        else:
            self.loop_read()
            return None
        self._last_bytes_received = self._last_msg_in = time.monotonic()  # the keep-alive's, in paho 2.2 and 2.1
        return publish

    def add_publish(self, topic: str, payload: bytes, retain: bool) -> int:
        """At QoS 1. Returns the packet's id."""
        packet_id = self._mid_generate()
        self._added += join_publish(topic, payload, retain, packet_id, self._has_properties)
        return packet_id

    def send_added(self, acknowledged: Iterable[int]) -> None:
        """In one write, followed by the acknowledgements of these ids."""
        for packet_id in acknowledged:
            self._added += PUBACK + packet_id.to_bytes(2)
        if self._added:
            packets, self._added = self._added, bytearray()
            self._packet_queue(PUBLISH, packets, mid=0, qos=1)

    def _read_ahead(self) -> bytes:
        try:
            self.unread = self.unread or super()._sock_recv(_AHEAD)
        except OSError:  # paho will find out what is wrong
            return b""
        return self.unread

    def _handle_pubackcomp(self, cmd: str) -> MQTTErrorCode:
        """For an acknowledgement that gives a reason, or came in pieces."""
        if len(body := self._in_packet["packet"]) < 2:
            return MQTTErrorCode.MQTT_ERR_PROTOCOL
        self.published.append(body[0] << 8 | body[1])
        if len(body) > 2 and body[2] >= _FIRST_FAILURE:
            self.rejections.append(_spoken(body[2]))
        return MQTTErrorCode.MQTT_ERR_SUCCESS

    def _sock_recv(self, bufsize: int) -> bytes:
        if bufsize > _PIECE:
            del self._in_packet["packet"][_KEPT:]
            bufsize = _PIECE
        data = self.unread or super()._sock_recv(max(bufsize, _AHEAD))
        self.unread = data[bufsize:]
        return data[:bufsize]


def _spoken(code: int) -> str:
    try:
        return str(ReasonCode(PacketTypes.PUBACK, identifier=code))
    except (KeyError, ValueError):
        return f"reason {code}"
