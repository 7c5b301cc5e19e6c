"""The gateway's messages as lines for a person. Times are UTC, as in the messages."""

from typing import Any

from rich.text import Text

from phasecast_trainer.live.client import Output

_STYLES = {
    **dict.fromkeys(("good", "online", "confirmed", "cleared"), "green"),
    **dict.fromkeys(("degraded", "waiting", "cancelled"), "yellow"),
    **dict.fromkeys(("fallback", "failed", "no_data", "offline"), "red"),
    "raised": "bold magenta",
}


def describe(output: Output) -> Text:
    """One line. Whatever a payload holds stays text: it is neither markup nor a terminal's control code."""
    try:
        head, word, tail = _DESCRIBERS[output.kind](output.payload)
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        head, word, tail = f"{output.topic}:", "unrecognised", f"{output.payload!r:.200}"
    head, word, tail = ("".join(c if c.isprintable() else "?" for c in str(part)) for part in (head, word, tail))
    return Text.assemble(head, " ", (word, _STYLES.get(word, "")), f" {tail}" if tail else "")


def _forecast(payload: dict[str, Any]) -> tuple[str, str, str]:
    first, last = payload["points"][0], payload["points"][-1]
    points = " ... ".join(map(_point, [first] if first is last else [first, last]))
    head = f"{_moment(payload['origin'])} {payload['series']} {points} {payload['unit']}".rstrip()
    return head, payload["quality"], ", ".join(payload["reasons"])


def _point(point: dict[str, Any]) -> str:
    value, low, high = (_number(point[key]) for key in ("value", "p10", "p90"))
    return f"{point['time'][11:16]} {value:>5} ({low} to {high})"


def _alert(payload: dict[str, Any]) -> tuple[str, str, str]:
    tail = f"for {_moment(payload['time'])}"
    if payload.get("value") is not None:
        tail += f", value {_number(payload['value'])}"
    if payload.get("probability") is not None and payload["state"] == "raised":
        tail += f", probability {payload['probability']:.0%}"
    head = f"{_moment(payload['origin'])} {payload['series']} ALERT {payload['type']} {payload['kind']}"
    return head, payload["state"], tail


def _status(payload: dict[str, Any]) -> tuple[str, str, str]:
    healths = [f"{name} {series['health']}" for name, series in payload.get("series", {}).items()]
    return f"gateway {payload['gateway']}", payload["state"], f"({', '.join(healths)})" if healths else ""


def _moment(stamp: str) -> str:
    return f"{stamp[:10]} {stamp[11:16]}Z"


def _number(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.2f}" if abs(value) >= 0.1 else f"{value:.2g}"


_DESCRIBERS = {"forecast": _forecast, "alert": _alert, "status": _status}
