"""What a closed slot leads to: its forecast, the score of earlier ones, and the alerts that look ahead."""

from collections import Counter
from typing import Any, NamedTuple

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.past import Past
from phasecast_edge.core.alerts import Announcer
from phasecast_edge.core.events import Slot
from phasecast_edge.core.forecasting import Forecast, persistence, run_model
from phasecast_edge.core.inflections import InflectionWatch
from phasecast_edge.core.limits import LimitWatch
from phasecast_edge.core.scoring import Scorekeeper
from phasecast_edge.core.settings import Settings


class _Sequel(NamedTuple):
    slot: Slot
    past: Past
    served: Forecast
    modelled: list[float]
    is_trusted: bool


class Outlook:
    def __init__(self, bundle: Bundle, settings: Settings, alerts: Announcer, counters: Counter[str]) -> None:
        self._bundle, self._alerts, self._counters = bundle, alerts, counters
        self.sequel: _Sequel | None = None
        self.scores = Scorekeeper(bundle.spec)
        self._inflections = InflectionWatch(bundle.spec, settings.sensitivity, alerts)
        self._limits = LimitWatch(bundle.spec, settings, alerts)

    def forecast(self, slot: Slot, past: Past, doubts: list[str]) -> Forecast:
        """From the newest slot of `past`. One with `doubts` is no truth to score by, and raises no alert."""
        origin, scores = slot.end, self.scores
        scores.score(slot, trusted=not doubts)
        scores.drift.announce(origin, self._alerts)
        modelled = run_model(self._bundle, past, origin)
        served = persistence(self._bundle.spec, past, origin, "drift") if scores.drift.drifting else modelled
        served.reasons += doubts
        scores.adapt(served)
        self.sequel = _Sequel(slot, past, served, modelled.values, not doubts)
        return served

    def conclude(self) -> None:
        """All that the last forecast did not have to wait for. It must come before the buffer changes."""
        if self.sequel is None:
            return
        (slot, past, served, modelled, is_trusted), self.sequel = self.sequel, None
        self.scores.retire(slot.end)
        self._inflections.settle(slot.end, past)
        if is_trusted:
            self.scores.issue(served, modelled, slot.value)
            self._limits.consider(served, slot.value)
            if scores := served.inflection_scores():
                self._inflections.consider(slot.end, scores, served.values, past)
            elif not served.is_fallback:
                self._counters["inflection_error"] += 1

    def snapshot(self) -> dict[str, Any]:
        return {"scores": self.scores.snapshot(), "calm": dict(self._limits.calm)}

    def restore(self, state: dict[str, Any]) -> None:
        self.scores.restore(state["scores"])
        self._limits.calm = dict(state["calm"])
