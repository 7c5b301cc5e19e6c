"""Which series a message is for, and what it holds for each. The daemon and `check` read through this."""

from collections.abc import Mapping
from dataclasses import fields
from typing import NamedTuple

from phasecast_edge.core.events import WEATHER, Reading
from phasecast_edge.telemetry.delivery import Decoder, Delivery, Junk
from phasecast_edge.telemetry.formats import make_decoder
from phasecast_edge.telemetry.matching import TopicMatcher
from phasecast_edge.telemetry.repeats import with_repeats_refused
from phasecast_edge.telemetry.source import Source


class Feed(NamedTuple):
    """One channel of one series."""

    series: str
    channel: str


class Route(NamedTuple):
    """A decoder, and the feed of each of its sources."""

    decoder: Decoder
    feeds: tuple[Feed, ...]


class Item(NamedTuple):
    feed: Feed
    content: Reading | Junk
    decoder: Decoder


class Router:
    def __init__(self, sources: Mapping[Feed, Source], old: "Router | None" = None) -> None:
        """Decoders whose sources are as in `old` carry on, with what they know of Sparkplug births."""
        groups: dict[tuple[str, str], dict[Feed, Source]] = {}
        for feed, source in sources.items():
            groups.setdefault((source.filter, source.format), {})[feed] = source
        self._decoders: dict[str, Decoder] = {}
        routes = []
        for (topic_filter, _), group in groups.items():
            key = repr([[getattr(source, field.name) for field in fields(Source)] for source in group.values()])
            self._decoders[key] = (old._decoders.get(key) if old else None) or make_decoder([*group.values()])
            routes.append((topic_filter, Route(self._decoders[key], tuple(group))))
        self._matcher = TopicMatcher(routes)
        self.filters = self._matcher.filters
        self.routes = [route for _, route in routes]

    def find(self, topic: str) -> list[Route]:
        return self._matcher.find(topic)

    def read(self, delivery: Delivery) -> list[Item]:
        """Oldest first, whatever a batch's own order, and weather ahead of the load of its time."""
        items = [
            Item(feeds[place], content, decoder)
            for decoder, feeds in self.find(delivery.topic)
            for place, content in with_repeats_refused(decoder.decode(delivery))
        ]
        return sorted(items, key=lambda item: (item.content.time, item.feed.channel not in WEATHER))
