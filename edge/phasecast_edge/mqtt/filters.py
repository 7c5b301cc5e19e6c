"""MQTT topic filters: which are well formed, and which topics they take."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, Generic, TypeVar

from paho.mqtt.matcher import MQTTMatcher

from phasecast_edge.errors import require

T = TypeVar("T")

_LONGEST = 1024
_REMEMBERED_TOPICS = 8192


def check_filter(text: str, what: str) -> str:
    require(0 < len(text) <= _LONGEST and text.isprintable(), f"{what} must be 1 to {_LONGEST} printable characters")
    levels = text.split("/")
    whole = all(level in ("+", "#") or not {"+", "#"} & set(level) for level in levels)
    require(whole and "#" not in levels[:-1], f"{what} {text!r}: '+' must be a whole level, and '#' the whole last one")
    return text


def check_topic(text: str, what: str) -> str:
    """A topic, or the start of one, that a client may publish on."""
    require(not {"+", "#"} & set(text) and text[:1] != "$", f"{what} {text!r} must not hold + or #, nor start with $")
    return check_filter(text, what)


class Router(Generic[T]):
    """Finds the targets whose filter takes a topic, at a cost that does not grow with their number."""

    def __init__(self, routes: Iterable[tuple[str, T]]) -> None:
        targets: dict[str, list[T]] = {}
        for topic_filter, target in routes:
            targets.setdefault(topic_filter, []).append(target)
        self.filters = tuple(targets)
        self._matcher: Any = MQTTMatcher()  # type: ignore[no-untyped-call]
        for topic_filter, group in targets.items():
            self._matcher[topic_filter] = group
        self.find = lru_cache(_REMEMBERED_TOPICS)(self._find)

    def _find(self, topic: str) -> tuple[T, ...]:
        return tuple(target for group in self._matcher.iter_match(topic) for target in group)
