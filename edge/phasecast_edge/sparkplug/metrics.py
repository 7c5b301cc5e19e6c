"""A series' newest forecast and open alerts, as Sparkplug metrics."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from enum import IntEnum
from typing import Any, NamedTuple

from phasecast_edge.core.events import Message
from phasecast_edge.grid import MINUTE

GOOD, STALE = 192, 500
_BAND = {"Value": "value", "P10": "p10", "P90": "p90"}
_ALERTS = {
    "Overload/Forecast": ("overload", "forecast"),
    "Overload/Measured": ("overload", "measured"),
    "Reverse Flow/Forecast": ("reverse_flow", "forecast"),
    "Reverse Flow/Measured": ("reverse_flow", "measured"),
    "Inflection/Peak": ("inflection", "peak"),
    "Inflection/Valley": ("inflection", "valley"),
    "Drift": ("drift", None),
    "Data": ("data", None),
}


class DataType(IntEnum):
    INT32 = 3
    INT64 = 4
    DOUBLE = 10
    BOOLEAN = 11
    STRING = 12
    DATETIME = 13


class Metric(NamedTuple):
    """Times are in epoch milliseconds. Without one, a metric is stamped as it is sent."""

    name: str
    datatype: DataType
    value: float | str | None
    time: int | None = None
    unit: str = ""
    quality: int | None = None


class SeriesMetrics:
    def __init__(self, name: str) -> None:
        self.name, self.health = name, "failed"
        self._unit, self._leads = "", list[int]()
        self._forecast: dict[str, Any] = {}
        self._open: dict[str, tuple[str, str]] = {}

    def arrange(self, unit: str, leads: Sequence[int], status: dict[str, Any]) -> None:
        """For a series that runs, given its part of the status."""
        if unit != self._unit:
            self._forecast = {}
        self._unit, self._leads, self.health = unit, list(leads), status["health"]
        self._open = {alert["id"]: (alert["type"], alert["kind"]) for alert in status["open_alerts"]}

    def take(self, message: Message) -> None:
        payload = message.payload
        if message.kind == "forecast":
            origin = _milliseconds(payload["origin"])
            ahead = {(_milliseconds(point["time"]) - origin) // 1000: point for point in payload["points"]}
            self._forecast = payload | {"points": {lead: ahead[lead] for lead in self._leads if lead in ahead}}
        elif payload["state"] == "raised":
            self._open[payload["id"]] = payload["type"], payload["kind"]
        else:
            self._open.pop(payload["id"], None)

    def __iter__(self) -> Iterator[Metric]:
        origin = _milliseconds(self._forecast["origin"]) if self._forecast else None
        quality = STALE if self.health in ("no_data", "failed") else GOOD
        for name, datatype, value in self._of_forecast(origin):
            unit = self._unit if datatype is DataType.DOUBLE else ""
            yield Metric(f"{self.name}/{name}", datatype, value, origin, unit, quality)
        yield Metric(f"{self.name}/Health", DataType.STRING, self.health)
        for name, (type_, kind) in _ALERTS.items():
            is_open = any(one == type_ and kind in (None, its_kind) for one, its_kind in self._open.values())
            yield Metric(f"{self.name}/Alerts/{name}", DataType.BOOLEAN, is_open)

    def _of_forecast(self, origin: int | None) -> Iterator[tuple[str, DataType, Any]]:
        forecast = self._forecast
        yield "Origin", DataType.DATETIME, origin
        yield "Quality", DataType.STRING, forecast.get("quality")
        yield "Reasons", DataType.STRING, ",".join(forecast["reasons"]) if forecast else None
        points = {f"Forecast/{_lead_name(lead)}": forecast.get("points", {}).get(lead) for lead in self._leads}
        extremes = {name: forecast.get(name.lower()) for name in ("Peak", "Trough")}
        for folder, point in (points | extremes).items():
            for name, key in _BAND.items():
                yield f"{folder}/{name}", DataType.DOUBLE, point[key] if point else None
        for folder, point in extremes.items():
            yield f"{folder}/Time", DataType.DATETIME, _milliseconds(point["time"]) if point else None


def _lead_name(seconds: int) -> str:
    return f"{seconds}s" if seconds % MINUTE else f"{seconds // MINUTE}min"


def _milliseconds(text: str) -> int:
    return int(datetime.fromisoformat(text).timestamp()) * 1000
