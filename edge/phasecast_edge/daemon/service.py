"""The daemon's loop. One thread reads the socket, drives the cores, stores and publishes, so nothing needs a lock."""

import gc
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.keys import read_trusted
from phasecast_edge.config import Config, load_config
from phasecast_edge.core.events import Now
from phasecast_edge.daemon.bundles import BundleLoader, release_memory
from phasecast_edge.daemon.clock import ClockWatch
from phasecast_edge.daemon.gateway import Gateway, config_warnings
from phasecast_edge.daemon.holidays import HolidayWatch
from phasecast_edge.daemon.optional_parts import OptionalParts
from phasecast_edge.daemon.series_set import SeriesSet
from phasecast_edge.daemon.status import Reporter, last_will
from phasecast_edge.daemon.systemd import Notifier
from phasecast_edge.errors import InputError, require
from phasecast_edge.mqtt.outbox import Outbox
from phasecast_edge.mqtt.session import Session
from phasecast_edge.mqtt.tls import check_secrets
from phasecast_edge.storage.bundle_store import BundleStore
from phasecast_edge.storage.database import refuse_newer
from phasecast_edge.storage.recovery import RecoveringDatabase
from phasecast_edge.storage.state_writer import StateWriter
from phasecast_edge.throttle import log

if TYPE_CHECKING:
    from phasecast_edge.daemon.push_receiver import PushReceiver

TICK = 1.0


def _now() -> Now:
    return Now(time.time(), time.monotonic())


class Service:
    def __init__(self, path: Path) -> None:
        self._path, self._config = path, load_config(path)
        self._notifier = Notifier()
        self._loader, self._bundle_store = BundleLoader(self._notifier.feed), BundleStore(self._config.state)
        self._installed = self._bundle_store.stamp()
        check_secrets(self._config.broker)
        read_trusted(self._config.trusted_keys)
        refuse_newer(self._config.state)
        self._faults: dict[str, str] = {}
        bundles = self._first_bundles()
        self._database, self._outbox = RecoveringDatabase(self._config.state), Outbox()
        self._writer = StateWriter(self._database, self._outbox, self._config.retention, self._config.topics)
        self._series, self._gateway = SeriesSet(self._writer), Gateway()
        self._session = Session(self._config, self._outbox, last_will(self._config), self._writer.subscriptions)
        self._clock, self._reporter = ClockWatch(_now()), Reporter(self._notifier, self._details)
        self._optional = OptionalParts(self._database, self._session)
        self._holidays = HolidayWatch()
        self._stopping = self._must_reload = self._has_worked = False
        self._tick_at = 0.0
        self._pushes: PushReceiver | None = None
        self._push_filters: tuple[str, ...] = ()
        self._adopt(self._config, bundles)
        self._listen_for_pushes()

    def run(self) -> None:
        """Serve until `stop`."""
        log.info("forecasting %d series as gateway %s", len(self._gateway.cores), self._config.gateway)
        self._reporter.report(self._config, self._session, time.monotonic())
        self._notifier.ready()
        while not self._stopping:
            if self._must_reload:
                self._reload()
            self.turn()
        self._notifier.stopping()
        self._writer.save(_now(), is_last=True)  # before the goodbye, which a dead connection draws out
        self._optional.end_node(_now())
        self._reporter.sign_off(self._config, self._session)
        self._session.close()
        self._writer.commit(_now(), is_last=True)
        self._database.close()
        log.info("stopped")

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stopping = True
        self._session.wake()

    def reload(self) -> None:
        """Safe in a signal handler."""
        self._must_reload = True
        self._session.wake()

    def turn(self) -> None:
        """Take in, work out, commit, publish, and only then acknowledge: until then a reading is the broker's."""
        deliveries = self._session.receive(self._tick_at - time.monotonic())
        now = _now()
        if self._optional.node:
            self._optional.node.turn(now)
        self._gateway.note_connection(bool(deliveries) or self._session.is_subscribed, now)
        for delivery in deliveries:
            if self._pushes and self._pushes.take(delivery, now.monotonic):
                continue
            if self._optional.weather and delivery.topic == self._optional.weather.config.topic:
                self._optional.weather.take(delivery.payload, delivery.arrived, self._series.cores.values())
                self._reporter.has_news = True
            elif not self._gateway.deliver(delivery, now):
                self._session.disown(delivery.topic)
        self._commit(now)
        if now.monotonic >= self._tick_at:
            self._tick(now)
        self._reporter.consider(self._config, self._session, now.monotonic)

    def _first_bundles(self) -> dict[str, Bundle | InputError]:
        """One good bundle is enough to start with, and none where one can be pushed."""
        try:
            bundles = self._loader.load(self._config)
        except InputError as error:
            self._faults["installs_unknown"] = f"{error}; the configured bundles stand in"
            log.error("%s", self._faults["installs_unknown"])
            bundles = self._loader.load(self._config, as_configured=True)
        if not self._config.accept_push and all(isinstance(bundle, InputError) for bundle in bundles.values()):
            raise InputError("series {!r}: {}".format(*next(iter(bundles.items()))))
        return bundles

    def _commit(self, now: Now) -> None:
        steps = self._gateway.collect()
        for core, changes in steps:
            self._writer.post(core, changes)
            if changes.messages:
                self._reporter.has_news = self._has_worked = True
            if self._optional.metrics:
                self._optional.metrics.note(core.name, changes.messages)
        if self._writer.is_due:
            self._writer.commit(now)
        self._session.flush()
        if self._optional.node:
            for core, changes in steps:
                self._optional.node.post(core, changes, now)

    def _tick(self, now: Now) -> None:
        self._tick_at = now.monotonic + min(TICK, self._notifier.feed_every)
        self._notifier.feed()
        if self._optional.weather:
            self._reporter.has_news |= self._optional.weather.tick(self._series.cores.values())
        self._gateway.tick(now)
        self._commit(now)
        self._session.tick(now.monotonic)
        if self._optional.node:
            self._optional.node.tick(now)
        self._writer.note_subscriptions(self._session.subscriptions)
        self._writer.tick(now)
        self._clock.tick(now)
        if self._session.is_live:
            for topic, payload in self._gateway.requests(now):
                self._session.command(topic, payload)
        if self._pushes:
            self._pushes.tick(self._session.is_live, now.monotonic)
            self._session.flush()
        if self._bundle_store.stamp() != self._installed:
            self._refresh(self._config)
        if self._has_worked:
            self._has_worked = False
            release_memory()
        link = self._link_faults(), self._session.refused
        self._reporter.watch((self._database.trouble, self._database.openings, link, self._clock.step))

    def _reload(self) -> None:
        """Readings wait in the socket meanwhile."""
        self._must_reload = False
        self._notifier.reloading()
        try:
            config = load_config(self._path)
            require(config.state == self._config.state, "state_dir changes only with a restart")
            check_secrets(config.broker)
        except InputError as error:
            self._refuse_reload(error)
        else:
            self._faults.pop("reload_failed", None)
            if self._refresh(config):
                self._listen_for_pushes()
                log.info("reloaded %s", self._path)
        self._reporter.report(self._config, self._session, time.monotonic())
        self._notifier.ready()

    def _refresh(self, config: Config) -> bool:
        self._installed, self._reporter.has_news = self._bundle_store.stamp(), True
        try:
            bundles = self._loader.load(config)
        except InputError as error:
            self._refuse_reload(error)
            return False
        self._faults.pop("installs_unknown", None)
        self._writer.save(_now())
        self._adopt(config, bundles)
        gc.collect()  # a core has reference cycles, so a replaced one would hold its model's megabytes for long
        return True

    def _refuse_reload(self, error: InputError) -> None:
        self._faults["reload_failed"] = str(error)
        log.error("the reload failed, so nothing has changed: %s", error)

    def _adopt(self, config: Config, bundles: dict[str, Bundle | InputError]) -> None:
        if (config.broker, config.topics) != (self._config.broker, self._config.topics):
            self._reporter.sign_off(self._config, self._session)
            self._session.move(config, last_will(config))
        now = _now()
        self._config, self._writer.retention, self._writer.topics = config, config.retention, config.topics
        self._optional.arrange_weather(config)
        self._series.weather = self._optional.weather.forecasts if self._optional.weather else None
        self._optional.arrange_metrics(config)
        self._outbox.insist_on(frozenset(config.outputs))
        self._series.arrange(config, bundles, now)
        if self._optional.weather:  # its file, before the first reading
            self._optional.weather.tick(self._series.cores.values())
        self._gateway.adopt(config, self._series.cores)
        self._subscribe(self._push_filters)
        self._writer.note_subscriptions(self._session.subscriptions)
        self._writer.commit(now)
        self._optional.arrange_node(config, self._series.cores, now)
        self._has_worked = True
        specs = {name: core.bundle.spec for name, core in self._series.cores.items()}
        for warning in config_warnings(config, specs, {name: core.scale for name, core in self._series.cores.items()}):
            log.warning("%s", warning)

    def _link_faults(self) -> dict[str, str]:
        node = self._optional.node.faults() if self._optional.node else {}
        return self._session.faults() | self._gateway.faults(self._session.refused) | node

    def _subscribe(self, push_filters: tuple[str, ...]) -> None:
        self._push_filters = push_filters
        filters = (*self._config.weather_topics, *self._gateway.router.filters, *push_filters)
        self._session.want(tuple(dict.fromkeys(filters)))

    def _listen_for_pushes(self) -> None:
        """Afresh for each configuration. The broker then repeats the offers."""
        config, self._pushes = self._config, None
        if self._push_filters:
            self._subscribe(())
        if config.accept_push:  # only then do these modules take memory
            from phasecast_edge.daemon.push_install import PushInstaller
            from phasecast_edge.daemon.push_receiver import PushReceiver

            installer = PushInstaller(config, self._database, self._series, self._take_up_push)
            self._pushes = PushReceiver(config, installer, self._subscribe, self._outbox.put)

    def _take_up_push(self) -> None:
        """The status goes out ahead of the answer, so that it is up to date when `phasecast push` ends."""
        self._refresh(self._config)
        self._reporter.report(self._config, self._session, time.monotonic())

    def _details(self) -> dict[str, Any]:
        parts = (self._gateway, self._session, self._outbox, self._database, self._clock, self._optional.weather)
        series = self._series.annotate(self._gateway.status(self._session.refused))
        self._holidays.annotate(series, self._series.cores, _now())
        weather = self._optional.weather.faults(self._session.refused) if self._optional.weather else {}
        link = self._link_faults()
        details: dict[str, Any] = {
            **({"accept_push": True} if self._config.accept_push else {}),
            "faults": link | self._database.faults() | self._clock.faults() | weather | self._faults,
            "counters": {name: count for part in parts if part for name, count in part.counters.items() if count},
            "series": series,
        }
        if self._optional.metrics:  # with every report
            state = "offline" if self._stopping else "online" if self._session.is_live else "connecting"
            details["faults"] |= self._optional.metrics.write(self._config.gateway, state, details)
        return details
