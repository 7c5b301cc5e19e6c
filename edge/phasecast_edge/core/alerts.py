"""An alert's identity and its messages."""

from typing import Any, Literal, NamedTuple

from phasecast_edge.core.events import SCHEMA, Message, to_json
from phasecast_edge.grid import iso

State = Literal["raised", "confirmed", "cancelled", "cleared"]


class Alert(NamedTuple):
    """An event as it stood when it was raised at the origin `raised`. `time` is when it is expected, or began.

    `details` are further keys of its payload.
    """

    type: str
    kind: str
    raised: int
    time: int
    value: float | None = None
    probability: float | None = None
    details: dict[str, Any] | None = None

    def payload(self, series: str, state: State, origin: int) -> dict[str, Any]:
        return {
            "schema": SCHEMA,
            "id": f"{series}/{self.type}/{self.kind}/{iso(self.raised)}",
            "series": series,
            "type": self.type,
            "kind": self.kind,
            "state": state,
            "origin": iso(origin),
            "time": iso(self.time),
            "value": self.value,
            "probability": self.probability,
            **(self.details or {}),
        }


class Announcer:
    """The open alerts of one series. Each is raised once and ended once, and both leave a message in `outbox`."""

    def __init__(self, series: str) -> None:
        self._series = series
        self.open: list[Alert] = []
        self.outbox: list[Message] = []

    def find(self, type: str, kind: str | None = None) -> list[Alert]:
        return [alert for alert in self.open if alert.type == type and kind in (None, alert.kind)]

    def announce(self, alert: Alert) -> None:
        self.open.append(alert)
        self.outbox.append(Message("alert", to_json(alert.payload(self._series, "raised", alert.raised))))

    def end(self, alert: Alert, state: State, origin: int, outcome: Alert | None = None) -> None:
        """`outcome` is the same alert with the time and value that came to pass."""
        self.open.remove(alert)
        self.outbox.append(Message("alert", to_json((outcome or alert).payload(self._series, state, origin))))

    def describe(self) -> list[dict[str, Any]]:
        return [alert.payload(self._series, "raised", alert.raised) for alert in self.open]
