"""The one MQTT packet that comes often: PUBLISH. paho takes several times as long over it, and reads all the others."""

from typing import NamedTuple

_QOS_0, _QOS_1 = 0x30, 0x32  # the first byte, less the flags for a repeat and for a retained message
_KIND_AND_QOS, _RETAINED = 0xF6, 0x01


class Publish(NamedTuple):
    """`packet_id` is 0 at QoS 0."""

    topic: str
    payload: bytes
    is_retained: bool
    packet_id: int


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
