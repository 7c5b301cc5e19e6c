"""Which MQTT topics and topic filters are well formed, and which filters overlap."""

from collections.abc import Iterable
from itertools import zip_longest

from phasecast_edge.errors import require

_LONGEST = 1024
_SHARED = ("$share/", "$queue/", "$oshare/", "$exclusive/")

_Levels = tuple[str, ...]


def check_filter(text: str, what: str) -> str:
    require(0 < len(text) <= _LONGEST and text.isprintable(), f"{what} must be 1 to {_LONGEST} printable characters")
    levels = text.split("/")
    whole = all(level in ("+", "#") or not {"+", "#"} & set(level) for level in levels)
    require(whole and "#" not in levels[:-1], f"{what} {text!r}: '+' must be a whole level, and '#' the whole last one")
    return text


def check_source(text: str, what: str) -> str:
    """A filter that a series can be read from."""
    require(
        not check_filter(text, what).startswith(_SHARED),
        f"{what} {text!r} is a shared subscription, but a series needs every reading: give the topic itself",
    )
    return text


def check_topic(text: str, what: str) -> str:
    """A topic, or the start of one, that a client may publish on."""
    require(not {"+", "#"} & set(text) and text[:1] != "$", f"{what} {text!r} must not hold + or #, nor start with $")
    return check_filter(text, what)


def without_overlaps(filters: Iterable[str]) -> dict[str, set[str]]:
    """Filters that take all that `filters` take, but no topic twice, each with those that it stands for.

    A broker may send a message once for each subscription that takes it, and nothing marks the copies. So filters that
    overlap give way to the narrowest one that covers them.
    """
    wild: dict[_Levels, set[str]] = {}
    plain: dict[_Levels, set[str]] = {}
    for text in sorted(set(filters), key=lambda text: (not _is_wild(text), text)):
        levels, members = tuple(text.split("/")), {text}
        while other := next((other for other in wild if _overlap(levels, other)), None):
            levels, members = _cover(levels, other), wild.pop(other) | members
        (wild if _is_wild("/".join(levels)) else plain)[levels] = members
    return {"/".join(levels): members for levels, members in (wild | plain).items()}


def _is_wild(text: str) -> bool:
    return "+" in text or "#" in text


def _overlap(first: _Levels, second: _Levels) -> bool:
    if first[0].startswith("$") != second[0].startswith("$"):  # no wildcard takes a topic that starts with $
        return False
    for one, other in zip_longest(first, second):
        if one == "#" or other == "#":
            return True
        if one != other and (one is None or other is None or "+" not in (one, other)):
            return False
    return True


def _cover(first: _Levels, second: _Levels) -> _Levels:
    levels: list[str] = []
    for one, other in zip_longest(first, second):
        if "#" in (one, other):
            return (*levels, "#")
        levels.append(one if one == other else "+")
    return tuple(levels)
