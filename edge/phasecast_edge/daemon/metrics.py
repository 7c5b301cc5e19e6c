"""The status and the newest forecasts as a text file for Prometheus, which node_exporter serves."""

import os
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from phasecast_edge.core.events import Message
from phasecast_edge.throttle import Throttle, log

HELP = {
    "running": "1 while the daemon runs, and 0 after a clean stop.",
    "online": "1 while the daemon is connected to its broker and has caught up.",
    "report_timestamp_seconds": "When this file was written, by the gateway's clock.",
    "fault": "1 for each fault that the gateway has.",
    "events_total": "The gateway's counters, since the daemon started.",
    "series_info": "The model that a series runs.",
    "series_health": "1 for the health that a series has, and 0 for the others.",
    "series_reason": "1 for each reason for a series' health.",
    "series_fault": "1 for each fault that a series has.",
    "series_events_total": "A series' counters.",
    "open_alerts": "Alerts that were raised and have not ended.",
    "origin_timestamp_seconds": "The end of the newest slot that was forecast from.",
    "mean_absolute_error": "The running mean absolute error, in the load's unit.",
    "skill_ratio": "1 less the ratio of that error to persistence's.",
    "coverage_ratio": "The running share of loads that fell between p10 and p90.",
    "forecast": "The load expected at the next slot and at the horizon's end, and its peak and trough up to there.",
    "forecast_timestamp_seconds": "The end of the slot that each point of the forecast is for.",
}
HEALTHS = ("waiting", "good", "degraded", "fallback", "no_data", "failed")
ALERT_TYPES = ("overload", "reverse_flow", "inflection", "drift", "data")
_SCORES = {"mae": "mean_absolute_error", "skill": "skill_ratio", "coverage": "coverage_ratio"}
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n"})


class Sample(NamedTuple):
    name: str
    labels: dict[str, str]
    value: float


class MetricsFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._forecasts: dict[str, list[Sample]] = {}
        self._throttle = Throttle()
        if path.suffix != ".prom":
            log.warning("node_exporter will pass over %s: the name in metrics_file must end with .prom", path)

    def note(self, series: str, messages: list[Message]) -> None:
        if forecasts := [message for message in messages if message.kind == "forecast"]:
            self._forecasts[series] = list(_forecast_samples(forecasts[-1].payload))

    def write(self, gateway: str, state: str, details: dict[str, Any]) -> dict[str, str]:
        """Returns the fault, if that fails. A stopped daemon leaves no figures, since they would pass for current."""
        samples = [
            Sample("running", {}, state != "offline"),
            Sample("online", {}, state == "online"),
            Sample("report_timestamp_seconds", {}, round(time.time(), 3)),
        ]
        if state != "offline":
            samples += self._samples(details)
        try:
            _replace(self.path, exposition(gateway, samples))
        except OSError as error:
            trouble = f"cannot write {self.path}: {error.strerror}; under systemd, put metrics_file in /run/phasecast"
            if self._throttle.allows(trouble, time.monotonic()):
                log.error("%s", trouble)
            return {"metrics_failed": trouble}
        return {}

    def remove(self) -> None:
        with suppress(OSError):
            self.path.unlink()

    def _samples(self, details: dict[str, Any]) -> Iterator[Sample]:
        yield from (Sample("fault", {"fault": fault}, 1) for fault in details["faults"])
        yield from (Sample("events_total", {"event": event}, count) for event, count in details["counters"].items())
        for series, status in details["series"].items():
            forecast = self._forecasts.get(series, []) if status["origin"] else []
            for name, labels, value in (*_series_samples(status), *forecast):
                yield Sample(name, {"series": series, **labels}, value)


def exposition(gateway: str, samples: list[Sample]) -> bytes:
    """A metric's samples must stand together. None has a time: node_exporter would drop the whole file."""
    lines = defaultdict(list)
    for name, labels, value in samples:
        pairs = ",".join(f'{key}="{text.translate(_ESCAPES)}"' for key, text in {"gateway": gateway, **labels}.items())
        lines[name].append(f"phasecast_{name}{{{pairs}}} {float(value):.15g}\n")
    return "".join(
        f"# HELP phasecast_{name} {HELP[name]}\n"
        f"# TYPE phasecast_{name} {'counter' if name.endswith('_total') else 'gauge'}\n{''.join(group)}"
        for name, group in lines.items()
    ).encode(errors="replace")


def _series_samples(status: dict[str, Any]) -> Iterator[Sample]:
    if status["model"]:
        yield Sample("series_info", {"model": status["model"]}, 1)
    if status["origin"]:
        yield Sample("origin_timestamp_seconds", {}, _seconds(status["origin"]))
    for health, is_so in (dict.fromkeys(HEALTHS, False) | {status["health"]: True}).items():
        yield Sample("series_health", {"health": health}, is_so)
    yield from (Sample("series_reason", {"reason": reason}, 1) for reason in dict.fromkeys(status["reasons"]))
    yield from (Sample("series_fault", {"fault": fault}, 1) for fault in status.get("faults", ()))
    yield from (Sample("series_events_total", {"event": event}, count) for event, count in status["counters"].items())
    alerts = dict.fromkeys(ALERT_TYPES, 0) | Counter(alert["type"] for alert in status["open_alerts"])
    yield from (Sample("open_alerts", {"type": type}, count) for type, count in alerts.items())
    for key, name in _SCORES.items():
        if status["accuracy"] and status["accuracy"][key] is not None:
            yield Sample(name, {}, status["accuracy"][key])


def _forecast_samples(forecast: dict[str, Any]) -> Iterator[Sample]:
    points = {"next": forecast["points"][0], "last": forecast["points"][-1]}
    points |= {name: forecast[name] for name in ("peak", "trough") if name in forecast}
    for name, point in points.items():
        yield Sample("forecast_timestamp_seconds", {"point": name}, _seconds(point["time"]))
        for estimate in ("value", "p10", "p90"):
            yield Sample("forecast", {"point": name, "estimate": estimate, "unit": forecast["unit"]}, point[estimate])


def _seconds(stamp: str) -> float:
    return datetime.fromisoformat(stamp).timestamp()


def _replace(path: Path, content: bytes) -> None:
    """Whole or not at all, and readable by node_exporter, which runs as another user, whatever the umask."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.unlink(missing_ok=True)
        with partial.open("xb") as file:
            os.fchmod(file.fileno(), 0o644)
            file.write(content)
        partial.replace(path)
    except OSError:
        with suppress(OSError):
            partial.unlink()
        raise
