"""The keys `plus` and `minus`: further sources of a series' load, each told by how it differs from the series' own."""

import zlib
from dataclasses import asdict, fields, replace
from typing import Any

from phasecast_edge.core.settings import Settings, Term
from phasecast_edge.errors import InputError, require
from phasecast_edge.records import parse_record
from phasecast_edge.telemetry.source import Source

MAX_PARTS = 32

Differences = tuple[str | dict[str, Any], ...]
"""Each is a table of source keys, or just a `value`."""


def load_parts(own: Source, settings: Settings, plus: Differences, minus: Differences) -> dict[Term, Source]:
    """Nothing for a load that is one plain source. A part's `scale` goes into its term: a counter wraps unscaled."""
    if not (plus or minus or settings.counter):
        return {}
    require(len(plus) + len(minus) < MAX_PARTS, f"a series may have at most {MAX_PARTS} parts")
    keys = {field.name: getattr(own, field.name) for field in fields(Source)}
    signed = [("first part", 1, Source(**keys))]
    for word, sign, differences in (("plus", 1, plus), ("minus", -1, minus)):
        signed += [(f"{word}[{at}]", sign, _source(keys, one, f"{word}[{at}]")) for at, one in enumerate(differences)]
    parts: dict[Term, Source] = {}
    for name, sign, source in signed:
        unscaled = replace(source, scale=1.0)
        if unscaled in parts.values():
            raise InputError(f"{name} reads the same as another part: give it its own value, topic or where")
        key = zlib.crc32(repr((asdict(unscaled), settings.counter, settings.mode)).encode())
        parts[Term(name, sign * source.scale, f"{key:08x}")] = unscaled
    return parts


def _source(keys: dict[str, Any], difference: dict[str, Any] | str, where: str) -> Source:
    """A part in another format takes over only the scale, since paths mean nothing there."""
    given = {"value": difference} if isinstance(difference, str) else difference
    if given.get("format", keys["format"]) != keys["format"]:
        keys = {"scale": keys["scale"]}
    inherited = {key: list(value) if isinstance(value, tuple) else value for key, value in keys.items()}
    return parse_record(Source, inherited | given, where)


def formula(parts: dict[Term, Source]) -> str:
    """Such as "p1 + p2 - out on meter/2": each part by its value, and by its topic and labels where those differ."""
    first, words = next(iter(parts.values())), []
    for term, source in parts.items():
        labels = ", ".join(f"{path}={label}" for path, label in source.where.items())
        words += ["-" if term.factor < 0 else "+", source.value or "value"]
        words += [f"({labels})"] * bool(labels) + [f"on {source.topic}"] * (source.topic != first.topic)
    return " ".join(words).removeprefix("+ ")
