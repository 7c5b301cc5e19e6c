"""A paho client that does not hold a huge payload in memory. No other file may use paho's private names.

paho reads a packet whole, up to MQTT's 256 MB, and has no public hook before that. The service would be killed for
its memory before it could acknowledge such a message, and so get it again at each start.

MQTT 5's Maximum Packet Size is no help. The broker then drops the message without a word, and the user would see a
silent meter in place of `too_large`.
"""

from paho.mqtt.client import Client

from phasecast_edge.telemetry.delivery import MAX_PAYLOAD

_PIECE = 1 << 18
_KEPT = MAX_PAYLOAD + _PIECE  # with room for the topic, so that what is left is still too large to be read


class CappedClient(Client):
    """Cuts the middle out of a huge packet, which is then counted and acknowledged like any other junk."""

    def _sock_recv(self, bufsize: int) -> bytes:
        """paho asks for all that the packet still lacks, and counts what it gets apart from what it holds."""
        if bufsize > _PIECE:
            del self._in_packet["packet"][_KEPT:]
        return super()._sock_recv(min(bufsize, _PIECE))
