"""A paho client that does not hold an oversize message in memory."""

from paho.mqtt.client import Client

from phasecast_edge.telemetry.delivery import MAX_PAYLOAD

_KEPT = MAX_PAYLOAD + (1 << 18)  # with room for the topic, so that what is left is still too large to be read
_PIECE = 1 << 18


class BoundedClient(Client):
    """Keeps only the start of a huge packet, so that it can be counted and acknowledged like any other junk.

    paho reads a packet whole, up to MQTT's 256 MB. The service would be killed for its memory before it could
    acknowledge one, and get it again at each start. paho has no public hook for this.
    """

    def _sock_recv(self, bufsize: int) -> bytes:
        if bufsize > _PIECE:
            del self._in_packet["packet"][_KEPT:]
            bufsize = _PIECE
        return super()._sock_recv(bufsize)
