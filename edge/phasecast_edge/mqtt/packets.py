"""The two MQTT packets that pass often: PUBLISH and PUBACK. paho takes several times as long, and does all the rest."""

from typing import NamedTuple

_QOS_0, _QOS_1 = 0x30, 0x32  # the first byte, less the flags for a repeat and for a retained message
_KIND_AND_QOS, _RETAINED = 0xF6, 0x01
PUBACK = b"\x40\x02"
"""A plain acknowledgement is this and the packet's id."""


class Publish(NamedTuple):
    """`packet_id` is 0 at QoS 0."""

    topic: str
    payload: bytes
    is_retained: bool
    packet_id: int


def join_publish(topic: str, payload: bytes, retain: bool, packet_id: int, has_properties: bool) -> bytes:
    """At QoS 1."""
    name = topic.encode()
    body = b"".join((len(name).to_bytes(2), name, packet_id.to_bytes(2), b"\0" * has_properties, payload))
    head, size = [_QOS_1 | retain], len(body)
    while size >= 128:
        head.append(size % 128 + 128)
        size >>= 7
    return bytes((*head, size)) + body


def split_publish(data: bytes, has_properties: bool) -> tuple[Publish, bytes] | None:
    """The packet that `data` starts with, and what follows, if it is a whole and sound PUBLISH at QoS 0 or 1."""
    try:
        if (kind := data[0] & _KIND_AND_QOS) not in (_QOS_0, _QOS_1):
            return None
        start, end = _sized(data, 1)
        at = start + 2 + (data[start] << 8 | data[start + 1])
        topic, packet_id = data[start + 2 : at].decode(), 0
        if kind == _QOS_1:
            packet_id, at = data[at] << 8 | data[at + 1], at + 2
        if has_properties:
            _, at = _sized(data, at)
    except (IndexError, ValueError):
        return None
    if not at <= end <= len(data):
        return None
    return Publish(topic, data[at:end], bool(data[0] & _RETAINED), packet_id), data[end:]


def _sized(data: bytes, at: int) -> tuple[int, int]:
    """The start and end of a part that has its length before it, in one or two bytes."""
    if data[at] < 128:
        return at + 1, at + 1 + data[at]
    if data[at + 1] < 128:
        return at + 2, at + 2 + data[at] - 128 + (data[at + 1] << 7)
    raise ValueError("a long packet")
