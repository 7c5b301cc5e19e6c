"""The gateway's messages as lines for a person. Each line states its time zone."""

from contextlib import suppress
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from rich.text import Text

from phasecast_edge.errors import InputError
from phasecast_edge.grid import spoken
from phasecast_edge.local_time import find_zone
from phasecast_trainer.live.client import Output

_UTC = find_zone("UTC")
_STYLES = {
    **dict.fromkeys(("good", "online", "confirmed", "cleared"), "green"),
    **dict.fromkeys(("degraded", "waiting", "cancelled"), "yellow"),
    **dict.fromkeys(("fallback", "failed", "no_data", "offline"), "red"),
    "raised": "bold magenta",
}


class Zones:
    """Each series' time zone: the `chosen` one, or else that which its forecasts name, and UTC until one has."""

    def __init__(self, chosen: ZoneInfo | None = None) -> None:
        self._chosen = chosen
        self._named: dict[str, ZoneInfo] = {}

    def note(self, output: Output) -> Output:
        if isinstance(name := output.payload.get("timezone"), str):
            with suppress(InputError):
                self._named[output.topic.rpartition("/")[0]] = find_zone(name)
        return output

    def of(self, output: Output) -> ZoneInfo:
        return self._chosen or self._named.get(output.topic.rpartition("/")[0], _UTC)


def describe(output: Output, zone: ZoneInfo = _UTC) -> Text:
    """One line. Whatever a payload holds stays text: it is neither markup nor a terminal's control code."""
    try:
        head, word, tail = _DESCRIBERS[output.kind](output.payload, zone)
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        head, word, tail = f"{output.topic}:", "unrecognised", f"{output.payload!r:.200}"
    head, word, tail = ("".join(c if c.isprintable() else "?" for c in str(part)) for part in (head, word, tail))
    return Text.assemble(head, " ", (word, _STYLES.get(word, "")), f" {tail}" if tail else "")


def _forecast(payload: dict[str, Any], zone: ZoneInfo) -> tuple[str, str, str]:
    """The next step and the peak; from a gateway that gives no peak, the last step."""
    first, last = payload["points"][0], payload["points"][-1]
    points = _point(first, zone)
    if first is not last:
        points += f", peak {_point(payload['peak'], zone)}" if "peak" in payload else f" ... {_point(last, zone)}"
    head = f"{_moment(payload['origin'], zone)} {payload['series']} {points} {payload['unit']}".rstrip()
    return head, payload["quality"], ", ".join(payload["reasons"])


def _point(point: dict[str, Any], zone: ZoneInfo) -> str:
    value, low, high = (_number(point[key]) for key in ("value", "p10", "p90"))
    return f"{_local(point['time'], zone):%H:%M} {value:>5} ({low} to {high})"


def _alert(payload: dict[str, Any], zone: ZoneInfo) -> tuple[str, str, str]:
    tail = f"for {_moment(payload['time'], zone)}"
    if payload.get("limit") is not None:
        tail = _on_limit(payload, zone)
    elif payload.get("value") is not None:
        tail += f", value {_number(payload['value'])}"
    if payload.get("probability") is not None and payload["state"] == "raised":
        tail += f", probability {payload['probability']:.0%}"
    head = f"{_moment(payload['origin'], zone)} {payload['series']} ALERT {payload['type']} {payload['kind']}"
    return head, payload["state"], tail


def _on_limit(payload: dict[str, Any], zone: ZoneInfo) -> str:
    limit, outcome = f"limit {payload['limit']:g} {payload['unit']}".rstrip(), payload.get("outcome")
    worst = (outcome or payload)["worst"]
    at_worst = f"{_number(worst['value'])} at {_local(worst['time'], zone):%H:%M}" if worst else "unknown"
    if not outcome:
        until = _moment(payload["until"], zone) + " or later" * payload["open_ended"]
        return f"{limit} at risk from {_moment(payload['time'], zone)} until {until}, worst expected {at_worst}"
    passed = f"passed for {spoken(outcome['seconds'])}" if outcome["passed"] else "not passed"
    return f"{limit} {passed}, worst {at_worst}"


def _status(payload: dict[str, Any], _: ZoneInfo) -> tuple[str, str, str]:
    healths = [f"{name} {series['health']}" for name, series in payload.get("series", {}).items()]
    return f"gateway {payload['gateway']}", payload["state"], f"({', '.join(healths)})" if healths else ""


def _local(stamp: str, zone: ZoneInfo) -> datetime:
    return datetime.fromisoformat(stamp).astimezone(zone)


def _moment(stamp: str, zone: ZoneInfo) -> str:
    return _local(stamp, zone).strftime("%Y-%m-%d %H:%MZ" if zone is _UTC else "%Y-%m-%d %H:%M %Z")


def _number(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.2f}" if abs(value) >= 0.1 else f"{value:.2g}"


_DESCRIBERS = {"forecast": _forecast, "alert": _alert, "status": _status}
