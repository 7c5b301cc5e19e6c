"""Sparkplug B's protobuf messages, as far as phasecast needs them. The runtime skips all other fields."""

from typing import Any

from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorProto
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from phasecast_edge.telemetry.delivery import Junk

REBIRTH = "Node Control/Rebirth"

# Names are declared as bytes, which is the same on the wire, so that one badly encoded name spoils no other metric.
_MESSAGES = {
    "PropertyValue": {1: "uint32 type", 3: "uint32 int_value", 4: "uint64 long_value", 8: "bytes string_value"},
    "PropertySet": {1: "repeated bytes keys", 2: "repeated PropertyValue values"},
    "Metric": {
        1: "bytes name",
        2: "uint64 alias",
        3: "uint64 timestamp",
        4: "uint32 datatype",
        5: "bool is_historical",
        7: "bool is_null",
        9: "PropertySet properties",
        10: "uint32 int_value",
        11: "uint64 long_value",
        12: "float float_value",
        13: "double double_value",
        14: "bool boolean_value",
        15: "bytes string_value",
    },
    "Payload": {1: "uint64 timestamp", 2: "repeated Metric metrics", 3: "uint64 seq", 4: "bytes uuid"},
}
_FIRST_VALUE_FIELD = 10
_SIGNED_BITS, _UNSIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}, {5: 8, 6: 16, 7: 32, 8: 64}
_BOOLEAN = 11
_GOOD = 192


def _payload_class() -> Any:
    file = FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for name, fields in _MESSAGES.items():
        message = file.message_type.add(name=name)
        for number, declaration in fields.items():
            *repeated, kind, field_name = declaration.split()
            label = FieldDescriptorProto.LABEL_REPEATED if repeated else FieldDescriptorProto.LABEL_OPTIONAL
            field = message.field.add(name=field_name, number=number, label=label)
            if kind in _MESSAGES:
                field.type, field.type_name = FieldDescriptorProto.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = FieldDescriptorProto.Type.Value(f"TYPE_{kind.upper()}")
            if number >= _FIRST_VALUE_FIELD:
                field.oneof_index = 0
        if max(fields) >= _FIRST_VALUE_FIELD:
            message.oneof_decl.add(name="value")
    pool = DescriptorPool()
    pool.Add(file)
    return GetMessageClass(pool.FindMessageTypeByName("Payload"))


Payload = _payload_class()


def parse_payload(payload: bytes) -> Any:
    try:
        message = Payload.FromString(payload)
    except DecodeError:
        raise Junk("unreadable") from None
    if message.uuid == b"SPBV1.0_COMPRESSED":
        raise Junk("unreadable")
    return message


def metric_number(metric: Any, datatype: int) -> float:
    """Integers travel in unsigned fields, which encoders fill to different widths: mask first, then apply the sign."""
    field = metric.WhichOneof("value")
    if field in ("float_value", "double_value"):
        return float(getattr(metric, field))
    if field in ("int_value", "long_value"):
        if not datatype:  # only a birth can tell 4.29e9 from a small export
            raise Junk("no_birth", ends_hold=True)
        if bits := _SIGNED_BITS.get(datatype) or _UNSIGNED_BITS.get(datatype):
            bits = min(bits, 32) if field == "int_value" else bits
            number: int = getattr(metric, field) % (1 << bits)
            return number - (1 << bits) if datatype in _SIGNED_BITS and number >> (bits - 1) else number
    raise Junk("not_a_number")


def is_good(metric: Any) -> bool:
    """A metric is good unless it is null or its Quality property says otherwise."""
    if metric.HasField("properties"):
        for key, quality in zip(metric.properties.keys, metric.properties.values, strict=False):
            if key.lower() == b"quality" and _GOOD not in (quality.int_value, quality.long_value):
                return False
    return not metric.is_null


def birth_death_number(payload: Any) -> int | None:
    """The bdSeq, which pairs a node's death with its birth."""
    return next((m.long_value or m.int_value for m in payload.metrics if m.name == b"bdSeq"), None)


def rebirth_command(wall: float) -> bytes:
    command = Payload(timestamp=int(wall * 1000))
    command.metrics.add(name=REBIRTH.encode(), timestamp=command.timestamp, datatype=_BOOLEAN, boolean_value=True)
    return bytes(command.SerializeToString())
