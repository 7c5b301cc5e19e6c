"""Parsed JSON or TOML to frozen dataclasses, with errors that name the key."""

import math
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from phasecast_edge.errors import InputError

T = TypeVar("T")

_WORDS = {int: "a whole number", float: "a number", str: "text", bool: "true or false"}
_hints = cache(get_type_hints)


def parse_record(kind: type[T], data: object, where: str = "") -> T:
    """Build the dataclass `kind` from `data`. Unknown keys, missing keys and wrong types are errors.

    Fields may be scalars, literals, tuples, dicts, unions and further dataclasses. A union of dataclasses is told
    apart by its members' `kind` field. An InputError from `__post_init__` is prefixed with the place.
    A `Sequence` of numbers becomes an `array`, which takes a quarter of a tuple's memory.
    """
    return cast(T, _parse(kind, data, where))


def _parse(kind: Any, data: object, where: str) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if kind is Any:
        return data
    if is_dataclass(kind):
        return _parse_dataclass(kind, _expect(data, dict, "a table", where), where)
    if origin in (tuple, Sequence):
        listed = enumerate(_expect(data, list, "a list", where))
        items = (_parse(arguments[0], item, f"{where}[{i}]") for i, item in listed)
        return tuple(items) if origin is tuple else _compact(arguments[0], items, where)
    if origin is dict:
        pairs = _expect(data, dict, "a table", where).items()
        return {key: _parse(arguments[1], item, f"{where}.{key}") for key, item in pairs}
    if origin in (Union, UnionType):
        return _parse_union(arguments, data, where)
    if origin is Literal:
        if not any(type(data) is type(choice) and data == choice for choice in arguments):
            raise _wrong(data, "one of " + ", ".join(map(repr, arguments)), where)
        return data
    return _parse_scalar(kind, data, where)


def _compact(kind: type, numbers: Iterable[Any], where: str) -> Sequence[Any]:
    try:
        return array("d" if kind is float else "i", numbers)
    except OverflowError:
        raise InputError(f"{where} holds a number that is too large") from None


def _parse_scalar(kind: Any, data: Any, where: str) -> Any:
    if kind is float and type(data) is int and abs(data) < 1e300:
        data = float(data)
    if (isinstance(data, float) and not math.isfinite(data)) or type(data) is not kind:
        raise _wrong(data, _WORDS[kind], where)
    return data


def _parse_union(members: tuple[Any, ...], data: object, where: str) -> Any:
    if data is None and NoneType in members:
        return None
    candidates = [member for member in members if member is not NoneType]
    if isinstance(data, dict):
        candidates = [m for m in candidates if getattr(m, "kind", MISSING) == data.get("kind")] or candidates
    for member in candidates[:-1]:
        try:
            return _parse(member, data, where)
        except InputError:
            continue
    return _parse(candidates[-1], data, where)


def _parse_dataclass(kind: Any, data: dict[str, object], where: str) -> Any:
    known = {field.name: field for field in fields(kind) if field.init}
    prefix = f"{where}." if where else ""
    for key in data:
        if key not in known:
            import difflib  # only a mistake pays for its memory

            close = difflib.get_close_matches(key, known, n=1)
            mend = f"did you mean {close[0]!r}?" if close else f"the keys here are {', '.join(known)}"
            raise InputError(f"unknown key {prefix + key!r}: {mend}")
    for name, field in known.items():
        if name not in data and field.default is MISSING and field.default_factory is MISSING:
            raise InputError(f"the key {prefix + name!r} is missing")
    values = {key: _parse(_hints(kind)[key], item, prefix + key) for key, item in data.items()}
    try:
        return kind(**values)
    except InputError as error:
        raise InputError(f"{where}: {error}" if where else str(error)) from None


def _expect(data: object, kind: type, words: str, where: str) -> Any:
    if not isinstance(data, kind):
        raise _wrong(data, words, where)
    return data


def _wrong(data: object, wanted: str, where: str) -> InputError:
    return InputError(f"{where or 'the file'} must be {wanted}, not {data!r:.60}")
