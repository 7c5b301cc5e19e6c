"""A strict reader of protobuf's wire format.

A protobuf runtime skips fields that it does not know, and merges a field that comes twice. This reader refuses both,
so a file that it accepts cannot mean something else to onnxruntime.
"""

import re
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from phasecast_edge.errors import InputError

MAX_FIELDS = 1_000_000
"""Bounds the time and memory of reading. Raw weights count as one field, however long."""
_MESSAGE_COST = 3
_VARINT, _SIZED, _FIXED32 = 0, 2, 5
_RUNS = {
    ("int", _VARINT): (re.compile(rb"([\0-\x7f])[\0-\x7f](?:\1[\0-\x7f]){0,999}"), 2),
    ("float", _FIXED32): (re.compile(rb"([\0-\x7f])....(?:\1....){0,999}", re.DOTALL), 5),
}
"""Rows of short fields with one tag, and the bytes in each. Trees are made of these, so they are taken in one step."""
DAMAGED = "it is damaged, or not an ONNX file: copy the bundle again"

Message: TypeAlias = dict[str, Any]


class Field(NamedTuple):
    """A `text` is read as bytes. Of a `blob` only the place is kept, as a range, and of a `float` nothing."""

    name: str
    kind: "Literal['int', 'float', 'text', 'blob'] | Schema"
    repeated: bool = False


Schema: TypeAlias = dict[int, Field | str]
"""By field number. A string in place of a field is the reason for refusing it."""


@dataclass(slots=True)
class _Reader:
    data: bytes
    budget: int = MAX_FIELDS

    def message(self, schema: Schema, at: int, end: int) -> Message:
        self._spend(_MESSAGE_COST)
        found: Message = {}
        while at < end:
            self._spend(1)
            tag, after = self._varint(at, end)
            field = schema.get(tag >> 3, DAMAGED)
            if isinstance(field, str):
                raise InputError(field)
            values, at = self._run(field, tag & 7, at, end) or self._values(field, tag & 7, after, end)
            if field.repeated:
                found.setdefault(field.name, []).extend(values)
            elif field.name in found:
                raise InputError(DAMAGED)
            else:
                found[field.name] = values[0]
        return found

    def _run(self, field: Field, wire: int, at: int, end: int) -> tuple[list[Any], int] | None:
        if not field.repeated or wire == _SIZED or isinstance(field.kind, dict) or (field.kind, wire) not in _RUNS:
            return None
        pattern, stride = _RUNS[field.kind, wire]
        if not (run := pattern.match(self.data, at, end)):
            return None
        values = run[0][1::stride]
        self._spend(len(values) - 1)
        return (list(values) if field.kind == "int" else [None] * len(values)), run.end()

    def _values(self, field: Field, wire: int, at: int, end: int) -> tuple[list[Any], int]:
        kind = field.kind
        if wire == _VARINT and kind == "int":
            number, at = self._varint(at, end)
            return [number], at
        if wire == _FIXED32 and kind == "float" and at + 4 <= end:
            return [None], at + 4
        length, start = self._varint(at, end)
        stop = start + length
        if wire != _SIZED or not start <= stop <= end:
            raise InputError(DAMAGED)
        if isinstance(kind, dict):
            return [self.message(kind, start, stop)], stop
        if kind in ("text", "blob"):
            return [self.data[start:stop] if kind == "text" else range(start, stop)], stop
        if not field.repeated:
            raise InputError(DAMAGED)
        self._spend(length)
        return (self._packed(start, stop) if kind == "int" else [None] * (length // 4)), stop

    def _packed(self, at: int, end: int) -> list[int]:
        numbers = []
        while at < end:
            number, at = self._varint(at, end)
            numbers.append(number)
        return numbers

    def _varint(self, at: int, end: int) -> tuple[int, int]:
        """A signed 64-bit number, and the place after it."""
        number = shift = 0
        while at < end and shift < 64:
            byte = self.data[at]
            number, shift, at = number | (byte & 127) << shift, shift + 7, at + 1
            if byte < 128 and number < 1 << 64:
                return number - (number >> 63 << 64), at
        raise InputError(DAMAGED)

    def _spend(self, fields: int) -> None:
        self.budget -= fields
        if self.budget < 0:
            raise InputError(f"it has more than the limit of {MAX_FIELDS:,} parts: train a smaller model")


def read_message(schema: Schema, data: bytes) -> Message:
    """The fields that are present, by name. A repeated one is a list."""
    return _Reader(data).message(schema, 0, len(data))
