"""The status, for its three readers: MQTT subscribers, `phasecast-edge status`, and systemd."""

import json
import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, Literal

from phasecast_edge.config import Config
from phasecast_edge.core.events import SCHEMA
from phasecast_edge.daemon.systemd import Notifier
from phasecast_edge.grid import iso
from phasecast_edge.mqtt.outbox import Outgoing
from phasecast_edge.mqtt.session import Session
from phasecast_edge.storage.status_file import write_report
from phasecast_edge.throttle import Throttle, log

State = Literal["online", "connecting", "offline"]

SOONEST, LATEST = 1.0, 30.0
"""Seconds from one status to the next: after a forecast, an alert or a fault, and when there was none."""
_ESSENTIAL = ("health", "reasons", "model", "origin", "open_alerts", "faults")


def last_will(config: Config) -> Outgoing:
    return _message(config, "offline", {})


class Reporter:
    def __init__(self, notifier: Notifier, details: Callable[[], dict[str, Any]]) -> None:
        self.has_news = False
        self._notifier, self._details = notifier, details
        self._reported, self._was_live = -math.inf, False
        self._watched: object = None
        self._throttle = Throttle()

    def watch(self, signs: object) -> None:
        """It is news when these change."""
        self.has_news |= signs != self._watched
        self._watched = signs

    def consider(self, config: Config, session: Session, monotonic: float) -> None:
        if session.is_live != self._was_live or monotonic - self._reported >= (SOONEST if self.has_news else LATEST):
            self.report(config, session, monotonic, is_routine=session.is_live == self._was_live and not self.has_news)

    def report(self, config: Config, session: Session, monotonic: float, is_routine: bool = False) -> None:
        self._reported, self._was_live, self.has_news = monotonic, session.is_live, False
        details: dict[str, Any] = ({"protocol": session.protocol} if session.protocol else {}) | self._details()
        message = self._leave(config, "online" if session.is_live else "connecting", details, is_routine)
        healths = Counter(series["health"] for series in details["series"].values())
        summary = "series: " + ", ".join(f"{count} {health}" for health, count in sorted(healths.items()))
        self._notifier.status("; ".join([summary, *details["faults"].values()]))
        if session.is_live:
            session.outbox.put(self._fit(message, session.status_limit))
            session.flush()

    def sign_off(self, config: Config, session: Session) -> None:
        session.outbox.put(self._fit(self._leave(config, "offline", self._details()), session.status_limit))

    def _leave(self, config: Config, state: State, details: dict[str, Any], is_routine: bool = False) -> Outgoing:
        message = _message(config, state, {"time": iso(time.time()), **details})
        with suppress(OSError):  # the disk's trouble is in the status already, and `status` sees a report grow old
            write_report(config.state, message.payload, is_last=state == "offline", is_routine=is_routine)
        return message

    def _fit(self, message: Outgoing, limit: float) -> Outgoing:
        """As much of the status as fits a packet of `limit` bytes."""
        if message.size > limit:
            if self._throttle.allows(limit, time.monotonic()):
                log.warning("the status is shortened, since %d bytes are too many for the broker", message.size)
            for shorter in _shortened(json.loads(message.payload) | {"shortened": True}):
                if (message := message._replace(payload=_encode(shorter))).size <= limit:
                    break
        return message


def _shortened(status: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Ever shorter: without the series' figures, then without series, the healthy first, then with few words."""
    series: dict[str, dict[str, Any]] = {
        name: {key: one[key] for key in _ESSENTIAL if key in one} | {"counters": {}, "accuracy": None}
        for name, one in status["series"].items()
    }
    yield status | {"series": series}
    names = [name for name, one in series.items() if one["reasons"] or one["open_alerts"] or "faults" in one]
    names.sort(key=lambda name: series[name]["health"] not in ("failed", "no_data"))
    while names:
        yield status | {"series": {name: series[name] for name in names}}
        del names[len(names) // 2 :]
    yield status | {"series": {}}
    yield status | {"series": {}, "counters": {}, "faults": dict.fromkeys(status["faults"], "")}


def _encode(status: dict[str, Any]) -> bytes:
    return json.dumps(status, separators=(",", ":")).encode()


def _message(config: Config, state: State, details: dict[str, Any]) -> Outgoing:
    payload = {"schema": SCHEMA, "gateway": config.gateway, "state": state, **details}
    return Outgoing(config.topics.status, _encode(payload), retain=True)
