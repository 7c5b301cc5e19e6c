"""A paho client that reads ahead, and does not hold an oversize message in memory."""

import time

from paho.mqtt.client import Client, MQTTv5

from phasecast_edge.daemon.packets import Publish, split_publish
from phasecast_edge.telemetry.delivery import MAX_PAYLOAD

_KEPT = MAX_PAYLOAD + (1 << 18)  # with room for the topic, so that what is left is still too large to be read
_PIECE, _AHEAD = 1 << 18, 1 << 11


class BoundedClient(Client):
    """Keeps only the start of a huge packet, so that it can be counted and acknowledged like any other junk.

    paho reads a packet whole, up to MQTT's 256 MB. The service would be killed for its memory before it could
    acknowledge one, and get it again at each start. It also asks the kernel three times for each packet, and a fourth
    to learn that there is no other. paho has no public hook for either.
    """

    unread = b""
    """Taken from the socket already, so `select` knows nothing of it."""

    def take_publish(self) -> Publish | None:
        """The next packet, if it is a short PUBLISH that has come whole. If not, call `loop_read`."""
        if self._in_packet["command"]:  # paho is in the middle of one
            return None
        try:
            self.unread = self.unread or super()._sock_recv(_AHEAD)
        except OSError:
            return None
        publish, self.unread = split_publish(self.unread, self._protocol == MQTTv5) or (None, self.unread)
        if publish:  # a sign of life for the keep-alive, under its names in paho 2.2 and 2.1
            self._last_bytes_received = self._last_msg_in = time.monotonic()
        return publish

    def _sock_recv(self, bufsize: int) -> bytes:
        if bufsize > _PIECE:
            del self._in_packet["packet"][_KEPT:]
            bufsize = _PIECE
        data = self.unread or super()._sock_recv(max(bufsize, _AHEAD))
        self.unread = data[bufsize:]
        return data[:bufsize]
