"""Which topic filters take a topic."""

from collections.abc import Iterable
from typing import Any, Generic, TypeVar

from paho.mqtt.matcher import MQTTMatcher

T = TypeVar("T")


class TopicMatcher(Generic[T]):
    """Finds the targets whose filter takes a topic, at a cost that does not grow with their number."""

    def __init__(self, routes: Iterable[tuple[str, T]]) -> None:
        targets: dict[str, list[T]] = {}
        for topic_filter, target in routes:
            targets.setdefault(topic_filter, []).append(target)
        self.filters = tuple(targets)
        self._matcher: Any = MQTTMatcher()  # type: ignore[no-untyped-call]
        for topic_filter, group in targets.items():
            self._matcher[topic_filter] = group

    def find(self, topic: str) -> list[T]:
        return [target for group in self._matcher.iter_match(topic) for target in group]
