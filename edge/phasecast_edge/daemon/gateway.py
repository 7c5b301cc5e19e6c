"""All the series of one gateway: deliveries and the time go in, each series' changes come out. No socket or clock."""

from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from phasecast_edge.bundle.bundle import load_bundle
from phasecast_edge.core.events import LOAD, Changes, Now
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.daemon.config import Config
from phasecast_edge.daemon.filters import Router
from phasecast_edge.daemon.throttle import Throttle, log
from phasecast_edge.errors import InputError
from phasecast_edge.telemetry.delivery import Decoder, Delivery, Junk
from phasecast_edge.telemetry.plain import PlainDecoder


class Feed(NamedTuple):
    """Where the messages of one topic filter go, and how they are read."""

    core: SeriesCore
    channel: str
    decoder: Decoder


class Gateway:
    """Changes pile up until `collect`, so that one turn of the loop can deal with many messages' worth together."""

    def __init__(self, config: Config) -> None:
        self.cores = _load_cores(config)
        self.counters: Counter[str] = Counter()
        self.router = Router((one.topic, Feed(self.cores[one.name], LOAD, PlainDecoder())) for one in config.series)
        self._topics = {one.name: one.topic for one in config.series}
        self._changes: list[tuple[SeriesCore, Changes]] = []
        self._throttle = Throttle()

    def deliver(self, delivery: Delivery, now: Now) -> bool:
        """Give a message to each series that reads its topic, and tell whether there was one."""
        feeds = self.router.find(delivery.topic)
        for core, channel, decoder in feeds:
            try:
                for item in decoder.decode(delivery):
                    if isinstance(item, Junk):
                        self._reject(core, item.reason, delivery, now)
                    elif changes := core.accept(item, now, channel):
                        self._changes.append((core, changes))
            except Exception:
                self._survive(core, now)
        if not feeds:
            self.counters["unknown_topic"] += 1
        return bool(feeds)

    def tick(self, now: Now) -> None:
        for core in self.cores.values():
            try:
                if changes := core.tick(now):
                    self._changes.append((core, changes))
            except Exception:
                self._survive(core, now)

    def collect(self) -> list[tuple[SeriesCore, Changes]]:
        changes, self._changes = self._changes, []
        return changes

    def status(self, refused: frozenset[str]) -> dict[str, Any]:
        """Each series' part of the status message, given the topic filters that the broker refused."""
        series = {name: core.status() for name, core in self.cores.items()}
        for name, topic in self._topics.items():
            if topic in refused:
                series[name] |= {"health": "failed", "reasons": ["subscription_refused"]}
        return series

    def _reject(self, core: SeriesCore, reason: str, delivery: Delivery, now: Now) -> None:
        core.reject(reason)
        if self._throttle.allows((core.name, reason), now.monotonic):
            log.warning("%s: no reading (%s) on %.200r: %r", core.name, reason, delivery.topic, delivery.payload[:120])

    def _survive(self, core: SeriesCore, now: Now) -> None:
        """A fault in one series must not stop the others, nor come back at each restart with a redelivered message."""
        core.reject("internal_error")
        if self._throttle.allows((core.name, "internal_error"), now.monotonic):
            log.exception("%s: internal error; please report it", core.name)


def _load_cores(config: Config) -> dict[str, SeriesCore]:
    load = cache(load_bundle)  # series that name one folder share one model in memory
    cores = {}
    for series in config.series:
        try:
            cores[series.name] = SeriesCore(series.name, load(Path(series.bundle)), series)
        except InputError as error:
            raise InputError(f"series {series.name!r}: {error}") from None
    return cores
