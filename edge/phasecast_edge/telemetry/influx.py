"""Influx line protocol: `measurement,tag=text field=412.5,other=3i 1772446500000000000`, a point to a line."""

import re
from collections.abc import Iterator, Sequence

from phasecast_edge.telemetry.delivery import Decoder, Delivery, Found, Junk
from phasecast_edge.telemetry.picking import TIMESTAMP, Picker
from phasecast_edge.telemetry.scalars import spelled_number
from phasecast_edge.telemetry.source import Source

MEASUREMENT = "_measurement"
MAX_LINE = 65_536  # matching takes many times a line's length in memory

# No two alternatives start alike, so a match never backtracks far.
_KEY, _TEXT = r"(?:[^\\ ,=\n]|\\.)+", r"(?:[^\\ ,\n]|\\.)+"
_FIELD_VALUE = r'"(?:[^"\\]|\\[\s\S])*"|[^ ,"\t\r\n]+'
_TAG, _FIELD = re.compile(f",({_KEY})=({_TEXT})"), re.compile(f",?({_KEY})=({_FIELD_VALUE})")
_PAIR = f"{_KEY}=(?:{_FIELD_VALUE})"
_POINT = f"({_TEXT})((?:,{_KEY}={_TEXT})*) +({_PAIR}(?:,{_PAIR})*)(?: +(-?[0-9]{{1,20}}))?"
_LINE, _BLANK = re.compile(_POINT + r"[ \t\r]*\n"), re.compile(r"(?:\s|#[^\n]*)*+", re.ASCII)
_INTEGER = re.compile("-?[0-9]{1,20}i|[0-9]{1,20}u")
_NAME_ESCAPE, _STRING_ESCAPE = re.compile(r"\\([ ,=])"), re.compile(r'\\(["\\])')
_BOOLEANS = {
    **dict.fromkeys(("t", "T", "true", "True", "TRUE"), True),
    **dict.fromkeys(("f", "F", "false", "False", "FALSE"), False),
}

Point = dict[str, object]


def parse_lines(payload: bytes) -> list[Point | None]:
    """Each line's tags, fields, measurement and stamp in one flat object, or None for a broken line."""
    text = payload.decode(errors="replace").removeprefix("\ufeff")
    return [match and _point(match) for match in _lines(text + "\n")]


def _lines(text: str) -> Iterator[re.Match[str] | None]:
    """A line ends at a break outside a string field's quotes. A broken one ends at its first break."""
    position = 0
    while (blank := _BLANK.match(text, position)) and (start := blank.end()) < len(text):
        yield (match := _LINE.match(text, start, start + MAX_LINE + 1))
        position = match.end() if match else text.index("\n", start)


def _point(match: re.Match[str]) -> Point:
    measurement, tags, fields, stamp = match.groups()
    point: Point = {_name(key): _name(text) for key, text in _TAG.findall(tags)}
    point.update((_name(key), _field_value(text)) for key, text in _FIELD.findall(fields))
    point[MEASUREMENT] = _name(measurement)
    if stamp:
        point[TIMESTAMP] = int(stamp)
    return point


def _name(text: str) -> str:
    return _NAME_ESCAPE.sub(r"\1", text) if "\\" in text else text


def _field_value(text: str) -> object:
    if text[0] == '"':
        return _STRING_ESCAPE.sub(r"\1", text[1:-1])
    if _INTEGER.fullmatch(text):
        return int(text[:-1])
    return _BOOLEANS[text] if text in _BOOLEANS else spelled_number(text)


class InfluxDecoder(Decoder):
    """A broken line is counted, and the other lines of its batch are still read."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self._picker, self._places = Picker(sources), range(len(sources))

    def decode(self, delivery: Delivery) -> Found:
        try:
            points = delivery.parsed(parse_lines)
        except Junk as junk:
            return [(place, Junk(junk.reason)) for place in self._places]
        found = self._picker.pick(points, delivery) if any(points) else []
        if None in points or not points:
            found += [(place, Junk("unreadable")) for place in self._places]
        return found
