"""All the series of one gateway: deliveries and the time go in, each series' changes come out. No socket or clock."""

import math
from collections import Counter
from typing import Any

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.config import Config, SeriesConfig
from phasecast_edge.core.events import WEATHER, Changes, Now
from phasecast_edge.core.holding import BLIP
from phasecast_edge.core.limits import limit_warnings
from phasecast_edge.core.scale import Scale
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.telemetry.delivery import Delivery, Junk
from phasecast_edge.telemetry.repeats import ADVICE, SEVERAL_VALUES
from phasecast_edge.telemetry.routing import Feed, Item, Router
from phasecast_edge.throttle import Throttle, log

_REFUSALS = {
    "implausible": "values that do not fit the training range; check the unit and `scale`",
    "weather_implausible": "impossible weather values; check the unit and `scale`",
    "far_ahead": "stamps far ahead of the others",
    "part_missing": "slots left empty because a part of the load was missing; `check --listen` shows which",
    "counter_doubted": "totals that fell back or leapt, as at a reset or a glitch, and gave no load",
    "too_old": "stamps far behind the others",
}


class Gateway:
    """Changes pile up until `collect`, so that one turn of the loop can deal with many messages' worth together.

    Empty changes ask for the core to be saved all the same: it took a reading that must not wait for the next save.
    """

    def __init__(self) -> None:
        self.cores: dict[str, SeriesCore] = {}
        self.counters: Counter[str] = Counter()
        self.router = Router({})
        self._series: tuple[SeriesConfig, ...] = ()
        self._changes: list[tuple[SeriesCore, Changes]] = []
        self._stamps: dict[Feed, tuple[float, float]] = {}
        self._throttle = Throttle()
        self._logged: dict[tuple[str, str], int] = {}
        self._is_connected = True  # so that a broker which is absent at the start ends the values held before it
        self._lost: Now | None = None

    def adopt(self, config: Config, cores: dict[str, SeriesCore]) -> None:
        """A series with no core stays subscribed, and its readings are counted as `not_running`."""
        for name in cores.keys() - self.cores.keys():  # what was counted before a restart is no news
            self._logged |= {(name, reason): cores[name].counters[reason] for reason in _REFUSALS}
        self.cores, self._series, self.router = cores, config.series, Router(config.feeds, self.router)

    def deliver(self, delivery: Delivery, now: Now) -> bool:
        """Give a message to each series that reads its topic, and tell whether there was one."""
        try:
            items = self.router.read(delivery)
        except Exception:
            self._survive(self.counters, "decoding", now)
            return True
        for item in items:
            feed, content, _ = item
            name, channel = feed
            if (core := self.cores.get(name)) is None:
                self.counters["not_running"] += 1
                continue
            try:
                if isinstance(content, Junk):
                    self._reject(item, content, delivery, now)
                    continue
                changes = core.accept(content, now, channel)
                if self._is_sparse(feed, content.time, core.bundle.spec.interval) or changes:
                    self._changes.append((core, changes))
            except Exception:
                self._survive(core.counters, name, now)
        if items:
            return True
        is_known = bool(self.router.find(delivery.topic))
        self.counters["unmatched" if is_known else "unknown_topic"] += 1
        return is_known

    def note_connection(self, is_up: bool, now: Now) -> None:
        """Without the broker, silence does not mean that nothing changed."""
        if is_up:
            self._lost = None
        elif self._is_connected:
            self._lost = now
            for route in self.router.routes:
                route.decoder.forget()
        self._is_connected = is_up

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
        return [request for route in self.router.routes if (request := route.decoder.request(now))]

    def collect(self) -> list[tuple[SeriesCore, Changes]]:
        changes, self._changes = self._changes, []
        return changes

    def status(self, refused: frozenset[str]) -> dict[str, Any]:
        """Each series' part of the status message, given the topic filters that the broker refused."""
        series = {name: core.status() for name, core in self.cores.items()}
        for one in self._series:
            if any(source.filter in refused for source in one.load_sources.values()) and one.name in series:
                series[one.name] |= {"health": "failed", "reasons": ["subscription_refused"]}
        return series

    def faults(self, refused: frozenset[str]) -> dict[str, str]:
        """A refused topic that is no series' load, which would have failed, is the gateway's trouble."""
        others = refused and sorted(refused.difference(one.filter for one in self._series))
        return {"subscription_refused": f"the broker refused the subscription to {others[0]!r}"} if others else {}

    def _is_sparse(self, feed: Feed, time: float, interval: int) -> bool:
        """Whether a reading may be its slot's only one: then the last but one lies a whole interval away."""
        before, last = self._stamps.get(feed, (0.0, 0.0))
        self._stamps[feed] = last, time
        return abs(time - before) >= interval

    def _reject(self, item: Item, junk: Junk, delivery: Delivery, now: Now) -> None:
        name, channel = item.feed
        reason = f"weather_{junk.reason}" if channel in WEATHER else junk.reason
        self.cores[name].reject(reason)
        if junk.ends_hold and channel not in WEATHER:
            self.cores[name].interrupt(now, junk.time if math.isfinite(junk.time) else None, channel)
        if self._throttle.allows((name, reason), now.monotonic):
            log.warning("%s: %s on %.200r: %s", name, reason, delivery.topic, item.decoder.preview(delivery))
            if reason == SEVERAL_VALUES:
                log.warning("%s: %s", name, ADVICE)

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


def config_warnings(config: Config, specs: dict[str, Spec], scales: dict[str, Scale] | None = None) -> list[str]:
    """What is allowed, but probably not meant. Without a series' scale, its limits are held against its training."""
    warnings = []
    for one in config.series:
        if spec := specs.get(one.name):
            read, given = {name for other in spec.inputs for name in other.channels}, one.sources.keys() & WEATHER
            for channel in sorted(read - given):
                warnings.append(f"{one.name}: the model reads {channel}, which has no source: add [series.{channel}]")
            for channel in sorted(given - read):
                warnings.append(f"{one.name}: the model does not read {channel}: train it with --weather")
            if config.weather and not (spec.learning and one.learning):
                warnings.append(f"{one.name}: [weather] is of no use to it, since it needs a bundle that is learning")
            elif spec.weather_forecast and one.learning and not config.weather:
                warnings.append(f"{one.name}: the bundle was trained with a weather forecast: add [weather]")
            scale = (scales or {}).get(one.name) or Scale(spec)
            warnings += [f"{one.name}: {warning}" for warning in limit_warnings(one, scale, spec.unit)]
        if spec and (node := config.sparkplug_node) and node.leads:
            for lead in sorted({*node.leads} - {*node.leads_for(spec.interval, spec.horizon)}):
                steps = f"{spec.horizon} steps of {spec.interval} s"
                warnings.append(f"{one.name}: the Sparkplug lead of {lead} s is left out, as it is none of its {steps}")
        if one.format == "sparkplug" and one.mode != "hold":
            warnings.append(f'{one.name}: Sparkplug reports on change, so it usually needs mode = "hold"')
    if config.broker.password_file and not config.broker.uses_tls:
        warnings.append("the password is sent without TLS: set broker.ca_file, unless the broker is on this machine")
    return warnings
