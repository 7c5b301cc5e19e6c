"""All the series of one gateway: deliveries and the time go in, each series' changes come out. No socket or clock."""

from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any

from phasecast_edge.bundle.bundle import load_bundle
from phasecast_edge.core.events import LOAD, Changes, Now
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.daemon.config import Config
from phasecast_edge.daemon.intake import Intake, Item
from phasecast_edge.daemon.throttle import Throttle, log
from phasecast_edge.errors import InputError
from phasecast_edge.telemetry.delivery import Delivery, Junk

BLIP = 10.0
"""Seconds without the broker that a held value outlasts."""
_REFUSALS = {
    "implausible": "values that do not fit the training range; check the unit and `scale`",
    "weather_implausible": "impossible weather values; check the unit and `scale`",
    "far_ahead": "stamps far ahead of the others",
    "too_old": "stamps far behind the others",
}


class Gateway:
    """Changes pile up until `collect`, so that one turn of the loop can deal with many messages' worth together."""

    def __init__(self, config: Config) -> None:
        self.cores = _load_cores(config)
        self.counters: Counter[str] = Counter()
        self.intake = Intake(config.series)
        self._config = config
        self._changes: list[tuple[SeriesCore, Changes]] = []
        self._throttle = Throttle()
        self._logged: dict[tuple[str, str], int] = {}
        self._is_linked = False
        self._lost: Now | None = None

    def deliver(self, delivery: Delivery, now: Now) -> bool:
        """Give a message to each series that reads its topic, and tell whether there was one."""
        try:
            items = self.intake.read(delivery)
        except Exception:
            self._survive(self.counters, "decoding", now)
            return True
        for item in items:
            (name, channel), content, _ = item
            core = self.cores[name]
            try:
                if isinstance(content, Junk):
                    self._reject(item, content, delivery, now)
                elif changes := core.accept(content, now, channel):
                    self._changes.append((core, changes))
            except Exception:
                self._survive(core.counters, name, now)
        if items:
            return True
        is_known = bool(self.intake.router.find(delivery.topic))
        self.counters["unmatched" if is_known else "unknown_topic"] += 1
        return is_known

    def note_link(self, is_up: bool, now: Now) -> None:
        """Without the broker, silence does not mean that nothing changed."""
        if is_up:
            self._lost = None
        elif self._is_linked:
            self._lost = now
            for route in self.intake.routes:
                route.decoder.forget()
        self._is_linked = is_up

    def tick(self, now: Now) -> None:
        if self._lost and now.monotonic - self._lost.monotonic >= BLIP:
            for core in self.cores.values():
                core.interrupt(self._lost)
            self._lost = None
        for name, core in self.cores.items():
            try:
                if changes := core.tick(now):
                    self._changes.append((core, changes))
            except Exception:
                self._survive(core.counters, name, now)
            if not _REFUSALS.keys().isdisjoint(core.counters):
                self._log_refusals(core, now)

    def requests(self, now: Now) -> list[tuple[str, bytes]]:
        """Commands to send to the sources now, as topic and payload."""
        return [request for route in self.intake.routes if (request := route.decoder.request(now))]

    def collect(self) -> list[tuple[SeriesCore, Changes]]:
        changes, self._changes = self._changes, []
        return changes

    def status(self, refused: frozenset[str]) -> dict[str, Any]:
        """Each series' part of the status message, given the topic filters that the broker refused."""
        series = {name: core.status() for name, core in self.cores.items()}
        for one in self._config.series:
            if one.filter in refused:
                series[one.name] |= {"health": "failed", "reasons": ["subscription_refused"]}
        return series

    def warnings(self) -> list[str]:
        """What is allowed, but probably not meant."""
        warnings = []
        for one in self._config.series:
            read, given = self.cores[one.name].channels.keys(), one.sources.keys()
            for channel in sorted(read - given):
                warnings.append(f"{one.name}: the model reads {channel}, which has no source: add [series.{channel}]")
            for channel in sorted(given - read):
                warnings.append(f"{one.name}: the model does not read {channel}: train it with --weather")
            if one.format == "sparkplug" and one.mode != "hold":
                warnings.append(f'{one.name}: Sparkplug reports on change, so it usually needs mode = "hold"')
        return warnings

    def _reject(self, item: Item, junk: Junk, delivery: Delivery, now: Now) -> None:
        name, channel = item.feed
        reason = junk.reason if channel == LOAD else f"weather_{junk.reason}"
        self.cores[name].reject(reason)
        if junk.ends_hold and channel == LOAD:
            self.cores[name].interrupt(now)
        if self._throttle.allows((name, reason), now.monotonic):
            log.warning("%s: %s on %.200r: %s", name, reason, delivery.topic, item.decoder.preview(delivery))

    def _log_refusals(self, core: SeriesCore, now: Now) -> None:
        """The core has no log, so what it turned away is told from its counters."""
        for reason, words in _REFUSALS.items():
            kind, count = (core.name, reason), core.counters.get(reason, 0)
            if count > self._logged.get(kind, 0) and self._throttle.allows(kind, now.monotonic):
                self._logged[kind] = count
                log.warning("%s: %s, %d so far: %s", core.name, reason, count, words)

    def _survive(self, counters: Counter[str], where: str, now: Now) -> None:
        """A fault in one series must not stop the others, nor come back at each restart with a redelivered message."""
        counters["internal_error"] += 1
        if self._throttle.allows((where, "internal_error"), now.monotonic):
            log.exception("%s: internal error; please report it", where)


def _load_cores(config: Config) -> dict[str, SeriesCore]:
    load = cache(load_bundle)  # series that name one folder share one model in memory
    cores = {}
    for series in config.series:
        try:
            cores[series.name] = SeriesCore(series.name, load(Path(series.bundle)), series)
        except InputError as error:
            raise InputError(f"series {series.name!r}: {error}") from None
    return cores
