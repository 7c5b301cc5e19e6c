"""How well inflection alerts matched what the load then did. Times are in seconds."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from phasecast_edge.core.inflections import TOLERANCE
from phasecast_edge.grid import MINUTE

LEAST_LEAD = 15 * MINUTE


class Event(NamedTuple):
    kind: str
    time: float


class Raised(NamedTuple):
    kind: str
    origin: float
    expected: float


@dataclass(frozen=True)
class AlertScores:
    """`leads` holds, for each hit, how long before the event its alert came."""

    alerts: int
    events: int
    leads: tuple[float, ...]

    @property
    def precision(self) -> float:
        return len(self.leads) / max(self.alerts, 1)

    @property
    def recall(self) -> float:
        return len(self.leads) / max(self.events, 1)

    @property
    def f1(self) -> float:
        return 2 * len(self.leads) / max(self.alerts + self.events, 1)


def score_alerts(alerts: Iterable[Raised], events: Iterable[Event]) -> AlertScores:
    """A hit has the right kind, is within 30 minutes and came at least 15 minutes ahead. An event counts once."""
    raised, unmatched = sorted(alerts, key=lambda alert: alert.origin), sorted(events)
    total, leads = len(unmatched), []
    for kind, origin, expected in raised:
        first = bisect_left(unmatched, (kind, max(expected - TOLERANCE, origin + LEAST_LEAD)))
        near = unmatched[first : bisect_right(unmatched, (kind, expected + TOLERANCE))]
        if near:
            hit = min(near, key=lambda event: abs(event.time - expected))
            unmatched.remove(hit)
            leads.append(hit.time - origin)
    return AlertScores(len(raised), total, tuple(leads))
