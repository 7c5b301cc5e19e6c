"""Green Button (NAESB ESPI): an Atom feed whose entries are tied together by their links.

An IntervalBlock holds readings and belongs to a MeterReading. That belongs to a UsagePoint, and names the ReadingType
that gives the unit, the power of ten and the direction of flow.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from phasecast_edge.errors import InputError, require
from phasecast_trainer.history import limits
from phasecast_trainer.history.files.periods import Period, period_table
from phasecast_trainer.history.table import Table
from phasecast_trainer.history.wording import counted, quoted

_LABELS = ("UsagePoint", "flowDirection", "uom", "intervalLength", "MeterReading")
_KINDS = ("UsagePoint", "MeterReading", "ReadingType", "IntervalBlock")
_UNITS = {"72": "Wh", "38": "W", "71": "VAh", "61": "VA", "73": "varh", "63": "var", "5": "A"}
_FLOWS = {"": "forward", "0": "forward", "1": "forward", "4": "net", "19": "reverse", "20": "total"}
_QUALITIES = {"8": "estimated", "9": "estimated", "10": "failed checks", "12": "invalid: a forecast"}
_ELECTRICITY = ("", "0", "1", "2")  # commodities: not given, and metered on either side of the transformer
_READING = ("start", "duration", "value", "quality")
_DEEPEST = 32


@dataclass
class _Entry:
    """`facts` holds the text of each element by its name; `readings` the line, start, duration, value and quality."""

    kind: str = ""
    own: str = ""
    up: str = ""
    related: list[str] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
    readings: list[tuple[int, str, str, str, str]] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.own.rpartition("/")[2]


def is_green_button(text: str) -> bool:
    return text[:1000].lstrip().startswith("<") and "naesb.org/espi" in text


def read_green_button(text: str, notes: list[str]) -> Table:
    feed = _Feed(text)
    require(any(block.readings for block in feed.entries["IntervalBlock"]), "It is Green Button, but has no readings.")
    return period_table(_LABELS, _LABELS[:3], _periods(feed, notes))


class _Feed:
    """The entries of each kind. The text is parsed as a stream, and no tree is built."""

    def __init__(self, text: str) -> None:
        self.entries: dict[str, list[_Entry]] = defaultdict(list)
        self._entry, self._text = _Entry(), ""
        self._reading: dict[str, str] | None = None
        self._depth = self._elements = 0
        self._parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_doctype
        parser.StartElementHandler, parser.EndElementHandler = self._open, self._close
        parser.CharacterDataHandler = self._read
        try:
            parser.Parse(text.lstrip(), True)
        except expat.ExpatError as error:
            raise InputError(f"It is not whole XML: {error}. Download it again.") from error
        self._by_link = {
            (entry.kind, link): entry
            for entries in self.entries.values()
            for entry in entries
            for link in filter(None, (entry.own, *entry.related))
        }

    def owner(self, kind: str, child: _Entry) -> _Entry:
        """The entry that links to the child or its collection, or that the child links to or lies under."""
        above = (link.rpartition(f"/{child.kind}")[0] for link in (child.own, child.up))
        return self.linked(kind, [child.own, child.up, *above, *child.related]) or _Entry()

    def linked(self, kind: str, links: list[str]) -> _Entry | None:
        return next(filter(None, (self._by_link.get((kind, link)) for link in links)), None)

    def _open(self, name: str, attributes: dict[str, str]) -> None:
        name, self._text = name.rpartition(" ")[2], ""
        self._depth, self._elements = self._depth + 1, self._elements + 1
        if self._depth > _DEEPEST:
            raise InputError(f"Its elements lie more than {_DEEPEST} deep, so it is not Green Button.")
        limits.check_shape(self._elements, 1)
        entry = self._entry
        if name == "IntervalReading":
            self._reading = {}
        elif name == "entry":
            self._entry = _Entry()
        elif name in _KINDS and not entry.kind:
            entry.kind = name
            self.entries[name].append(entry)
        elif name == "link":
            link, relation = attributes.get("href", "").rstrip("/"), attributes.get("rel")
            entry.own, entry.up = link if relation == "self" else entry.own, link if relation == "up" else entry.up
            entry.related += [link] * (relation == "related")

    def _read(self, text: str) -> None:
        self._text = (self._text + text).lstrip()[:100]

    def _close(self, name: str) -> None:
        name, self._depth = name.rpartition(" ")[2], self._depth - 1
        if name == "IntervalReading" and self._reading is not None:
            start, length, value, quality = (self._reading.get(key, "") for key in _READING)
            self._entry.readings.append((self._parser.CurrentLineNumber, start, length, value, quality))
            self._reading = None
        elif self._text:
            (self._entry.facts if self._reading is None else self._reading).setdefault(name, self._text.strip())
        self._text = ""


def _refuse_doctype(*_: object) -> None:
    raise InputError("It has a DOCTYPE, which may define entities and is not read. Green Button needs none: remove it.")


def _periods(feed: _Feed, notes: list[str]) -> Iterator[Period]:
    others = taken = 0
    for block in feed.entries["IntervalBlock"]:
        meter = feed.owner("MeterReading", block)
        facts = _reading_type(feed, [*meter.related, *block.related])
        if facts.get("uom") not in _UNITS or facts.get("commodity", "") not in _ELECTRICITY:
            others += len(block.readings)
            continue
        power = _whole(facts.get("powerOfTenMultiplier", "0"), "powerOfTenMultiplier", 12)
        flow, usual = facts.get("flowDirection", ""), facts.get("intervalLength", "")
        point = feed.owner("UsagePoint", meter if meter.kind else block)
        labels = (point.name, _FLOWS.get(flow, flow), _UNITS[facts["uom"]], usual, meter.name)
        following = block.facts.get("start", "")
        for line, start, length, value, quality in block.readings:
            begins = _whole(start or following, f"start on line {line}", 2**32)
            lasts = _whole(length or usual, f"duration on line {line}", 2**32)
            require(begins > 0 and lasts >= 0, f"The reading on line {line} has a negative start or duration.")
            following, taken = str(begins + lasts), taken + 1
            number = float(f"{value}e{power}") if re.fullmatch(r"[+-]?[0-9]+(\.[0-9]+)?", value) else "no number"
            yield Period(line, begins, lasts, number, _QUALITIES.get(quality, ""), labels)
    require(taken, "None of its readings is of electric power or energy, by the uom and commodity of its ReadingType.")
    if others:
        notes.append(f"Left out {counted(others, 'reading')} of something other than electric power or energy.")


def _reading_type(feed: _Feed, links: list[str]) -> dict[str, str]:
    if linked := feed.linked("ReadingType", links):
        return linked.facts
    types = feed.entries["ReadingType"]
    require(
        len(types) == 1,
        f"It has {counted(len(types), 'ReadingType')}, and no link says which is that of an IntervalBlock. "
        "Download it again, one meter at a time.",
    )
    return types[0].facts


def _whole(text: str, name: str, largest: int) -> int:
    if not re.fullmatch(r"[+-]?[0-9]{1,12}", text) or abs(int(text)) > largest:
        raise InputError(f"The {name} is {quoted(text)}, where a whole number up to {largest:,} is needed.")
    return int(text)
