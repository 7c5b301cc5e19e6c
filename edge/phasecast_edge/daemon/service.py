"""The daemon's loop. One thread reads the socket, drives the cores and publishes, so nothing needs a lock."""

import json
import math
import time
from typing import Any, Literal

from phasecast_edge.core.events import SCHEMA, Now
from phasecast_edge.daemon.config import Config
from phasecast_edge.daemon.gateway import Gateway
from phasecast_edge.daemon.link import Link
from phasecast_edge.daemon.outbox import Outgoing
from phasecast_edge.daemon.throttle import log
from phasecast_edge.grid import iso

TICK = 1.0
STATUS_SOONEST, STATUS_LATEST = 1.0, 30.0
"""Seconds from one status message to the next: after a forecast or an alert, and when there was none."""


class Service:
    def __init__(self, config: Config) -> None:
        self._config, self._topics = config, config.topics
        self._gateway = Gateway(config)
        self._link = Link(config, self._gateway.intake.router.filters, will=self._status("offline"))
        self._stopping = False
        self._tick_at = 0.0
        self._reported = -math.inf
        self._has_news = False

    def run(self) -> None:
        """Serve until `stop`."""
        log.info("forecasting %d series as gateway %s", len(self._gateway.cores), self._config.gateway)
        for warning in self._gateway.warnings():
            log.warning("%s", warning)
        while not self._stopping:
            self._turn()
        self._link.outbox.put(self._status("offline", **self._details()))
        self._link.close()
        log.info("stopped")

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stopping = True
        self._link.wake()

    def _turn(self) -> None:
        """Take in, work out, publish, and only then acknowledge: a reading is the broker's until its results exist."""
        deliveries = self._link.receive(self._tick_at - time.monotonic())
        now = Now(time.time(), time.monotonic())
        self._gateway.note_link(bool(deliveries) or self._link.is_subscribed, now)
        for delivery in deliveries:
            if not self._gateway.deliver(delivery, now):
                self._link.disown(delivery.topic)
        if now.monotonic >= self._tick_at:
            self._tick(now)
        self._post_changes()
        self._link.flush()
        self._report(now)

    def _tick(self, now: Now) -> None:
        self._tick_at = now.monotonic + TICK
        self._gateway.tick(now)
        self._link.tick(now.monotonic)
        if self._link.is_live:
            for topic, payload in self._gateway.requests(now):
                self._link.command(topic, payload)

    def _post_changes(self) -> None:
        for core, changes in self._gateway.collect():
            for message in changes.messages:
                topic = self._topics.of(core.name, message.kind)
                self._link.outbox.put(Outgoing(topic, message.encode(), retain=message.kind == "forecast"))
                self._has_news = True

    def _report(self, now: Now) -> None:
        if not self._link.is_live:
            self._reported = -math.inf
        elif now.monotonic - self._reported >= (STATUS_SOONEST if self._has_news else STATUS_LATEST):
            self._reported, self._has_news = now.monotonic, False
            self._link.outbox.put(self._status("online", **self._details()))
            self._link.flush()

    def _details(self) -> dict[str, Any]:
        counters = self._gateway.counters + self._link.counters + self._link.outbox.counters
        return {"time": iso(time.time()), "counters": counters, "series": self._gateway.status(self._link.refused)}

    def _status(self, state: Literal["online", "offline"], **details: Any) -> Outgoing:
        payload = {"schema": SCHEMA, "gateway": self._config.gateway, "state": state, **details}
        return Outgoing(self._topics.status, json.dumps(payload, separators=(",", ":")).encode(), retain=True)
