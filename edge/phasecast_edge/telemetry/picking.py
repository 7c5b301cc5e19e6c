"""Readings out of a tree of objects and arrays, by the paths that the sources name.

The value paths of all sources form one tree, which is walked once along with the document. Where a path meets an
array it goes on in every element. The paths of time, quality and `where` start at the root too, and stay in the
elements that the value's path went through.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from phasecast_edge.core.events import Reading
from phasecast_edge.telemetry.delivery import Delivery, Found, Junk
from phasecast_edge.telemetry.scalars import StampReader, read_label, read_value, spelled_number
from phasecast_edge.telemetry.source import Path, Source

VALUE, TIMESTAMP = "value", "timestamp"
_ABSENT = object()

Trail = tuple[Any, ...]
"""The container in which each step of a value's path was taken."""


def _position(step: str) -> int | None:
    return int(step) if step.isascii() and step.isdigit() and len(step) < 9 else None


class _Branch(NamedTuple):
    """A path that follows the value's for `shared` steps, and then takes its own."""

    shared: int
    steps: Path

    @classmethod
    def off(cls, trunk: Path, path: Path) -> "_Branch":
        shared = 0
        while shared < min(len(trunk), len(path)) - 1 and trunk[shared] == path[shared]:
            shared += 1
        return cls(shared, path[shared:])

    def find(self, trail: Trail) -> object:
        """What is there; `_ABSENT` for a missing key, and None if the document has another shape."""
        item = trail[self.shared]
        for step in self.steps:
            if type(item) is dict:
                if (item := item.get(step, _ABSENT)) is _ABSENT:
                    break
            elif type(item) is list and (position := _position(step)) is not None and position < len(item):
                item = item[position]
            else:
                return None
        return item


class _Reader:
    """Makes one source's reading of a value that was found for it."""

    def __init__(self, place: int, source: Source, path: Path) -> None:
        self.place, self._source = place, source
        self._time = _Branch.off(path, source.path(source.time)) if source.time else None
        self._quality = _Branch.off(path, source.path(source.quality)) if source.quality else None
        self.has_own_quality = bool(self._quality and self._quality.shared == len(path) - 1 and source.format == "json")
        """Whether its quality lies beside its value, in an object that may come without the value."""
        self._good = {read_label(label) for label in source.good}
        self._stamps = StampReader(source.timezone)

    def read(self, item: object, trail: Trail, delivery: Delivery) -> Reading | Junk:
        try:
            if self.is_bad(trail):
                raise Junk("bad_quality", ends_hold=True)
            if type(item) is str and self._source.value:  # OPC UA quotes 64-bit integers and NaN
                item = spelled_number(item)
            value = self._source.converted(read_value(item, self._source.scale))
            return Reading(self._read_time(trail, delivery), value)
        except Junk as junk:
            if junk.ends_hold:
                with suppress(Junk):  # with no stamp, it ends now on the source's own clock
                    junk.time = self._read_time(trail, replace(delivery, arrived=math.inf))
            return junk.with_traceback(None)

    def is_bad(self, trail: Trail) -> bool:
        quality = self._quality.find(trail) if self._quality else _ABSENT
        return quality is not _ABSENT and read_label(quality) not in self._good

    def _read_time(self, trail: Trail, delivery: Delivery) -> float:
        if self._time:
            if (stamp := self._time.find(trail)) is _ABSENT:  # the arrival time would hide a mistyped path
                raise Junk("no_time")
            return self._stamps.read(stamp, delivery)
        if self._source.time is None:
            for container in reversed(trail):
                if type(container) is dict and TIMESTAMP in container:
                    return self._stamps.read(container[TIMESTAMP], delivery)
        return delivery.arrival_time()


@dataclass(slots=True)
class _Node:
    keys: dict[str, "_Node"] = field(default_factory=dict)
    positions: dict[int, "_Node"] = field(default_factory=dict)
    readers: dict[tuple[_Branch, ...], dict[tuple[str | None, ...], list[_Reader]]] = field(default_factory=dict)
    """Those whose value is here: by the paths of their `where`, then by the labels wanted there."""
    judged_keys: dict[str, "_Node"] = field(default_factory=dict)
    """Those of `keys` that hold a value with a quality beside it."""

    def readers_of(self, trail: Trail) -> Iterator[_Reader]:
        for branches, choices in self.readers.items():
            yield from choices.get(tuple(read_label(branch.find(trail)) for branch in branches), ())

    def child(self, step: str) -> "_Node":
        child = self.keys.setdefault(step, _Node())
        if (position := _position(step)) is not None and str(position) == step:
            self.positions[position] = child
        return child


class Picker:
    def __init__(self, sources: Sequence[Source]) -> None:
        self._root = _Node()
        for place, source in enumerate(sources):
            node, path = self._root, source.path(source.value or VALUE)
            for step in path:
                parent, node = node, node.child(step)
            where = sorted(source.where.items())
            branches = tuple(_Branch.off(path, source.path(text)) for text, _ in where)
            labels = tuple(read_label(label) for _, label in where)
            reader = _Reader(place, source, path)
            node.readers.setdefault(branches, {}).setdefault(labels, []).append(reader)
            if reader.has_own_quality:
                parent.judged_keys[path[-1]] = node
        # With a path or a selection, a message without the value is a partial update or another's, and normal.
        self._expectant = [place for place, source in enumerate(sources) if not (source.value or source.where)]

    def pick(self, document: object, delivery: Delivery) -> Found:
        found: Found = []
        self._walk(self._root, document, (), delivery, found)
        return found or [(place, Junk("no_value")) for place in self._expectant]

    def _walk(self, node: _Node, item: object, trail: Trail, delivery: Delivery, found: Found) -> None:
        for reader in node.readers_of(trail) if node.readers else ():
            found.append((reader.place, reader.read(item, trail, delivery)))
        if not node.keys:
            return
        if type(item) is dict:
            keys, trail = node.keys, (*trail, item)
            for key in keys if len(keys) <= len(item) else item:
                if key in keys and key in item:
                    self._walk(keys[key], item[key], trail, delivery, found)
            for key in node.judged_keys.keys() - item.keys() if node.judged_keys else ():  # OPC UA omits a bad value
                for reader in keys[key].readers_of(trail):
                    if reader.has_own_quality and reader.is_bad(trail):
                        found.append((reader.place, reader.read(None, trail, delivery)))
        elif type(item) is list:
            onward = _Node(node.keys, judged_keys=node.judged_keys) if node.readers else node
            for position, element in enumerate(item):
                if position in node.positions:
                    self._walk(node.positions[position], element, (*trail, item), delivery, found)
                elif type(element) is dict:
                    self._walk(onward, element, trail, delivery, found)
