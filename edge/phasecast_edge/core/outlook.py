"""What a closed slot leads to: its forecast, the score of earlier ones, and the alerts that look ahead."""

from collections import Counter
from typing import Any

from phasecast_edge.bundle.past import Past
from phasecast_edge.core import drift, scoring
from phasecast_edge.core.alerts import Announcer
from phasecast_edge.core.data_alerts import DOUBTED
from phasecast_edge.core.events import Slot
from phasecast_edge.core.forecasting import Forecast, persistence, run_model, sign_bounds
from phasecast_edge.core.inflections import InflectionWatch
from phasecast_edge.core.limits import LimitWatch
from phasecast_edge.core.model import Model
from phasecast_edge.core.peaks import PEAKS, Chance, PeakForecaster
from phasecast_edge.core.scale import Scale
from phasecast_edge.core.scoring import Scorekeeper
from phasecast_edge.core.settings import Settings


class Outlook:
    def __init__(
        self, model: Model, scale: Scale, settings: Settings, alerts: Announcer, counters: Counter[str]
    ) -> None:
        self._model, self._alerts, self._counters = model, alerts, counters
        self._spec, self._scale = model.spec, scale
        self.scores = Scorekeeper(model.spec, scale)
        self.peaks = PeakForecaster(model.spec, scale)
        self.falls_back = True
        """Whether persistence stands in for a model that drifts. A backtest scores the model itself."""
        self._inflections = InflectionWatch(model.spec, scale, settings.sensitivity, alerts)
        self._limits = LimitWatch(model.spec, scale, settings, alerts)

    def forecast(self, slot: Slot, past: Past, doubts: list[str], learned: dict[str, bytes]) -> Forecast:
        """From the newest slot of `past`. One with `doubts` is no truth to score by, and raises no alert by forecast.

        State that it changes and that is not in the snapshot is put in `learned`.
        """
        origin, scores = slot.end, self.scores
        scores.score(slot, trusted=not doubts)
        scores.drift.announce(origin, self._alerts)
        modelled = run_model(self._model, self._scale, past, origin)
        is_set_aside = scores.drift.drifting and self.falls_back
        served = persistence(self._scale, past, origin, "drift") if is_set_aside else modelled
        served.reasons += doubts
        scores.adapt(served)
        served.keep_within(*sign_bounds(self._scale))
        is_sample = not doubts and self.peaks.is_due(served)
        chances = self.peaks.add_to(served, past, is_sample)
        if is_sample:
            learned[PEAKS] = self.peaks.to_bytes()
        scores.retire(origin)
        self._inflections.settle(origin, past)
        if not doubts:
            scores.issue(served, modelled.values, slot.value)
            self._look_ahead(served, chances, slot, past)
        elif doubts == [DOUBTED]:  # if it is true, a load past its limit cannot wait
            self._limits.consider_measured(served, past)
        return served

    def give_up(self, present: int) -> None:
        """No readings have come up to the slot `present`."""
        self._inflections.give_up(present)

    def forget(self, seconds: int) -> None:
        """Time has leapt by so much. What rests on a shorter memory is of another time, such as a trial's."""
        if seconds > scoring.MEMORY:
            self.start_afresh()
        elif seconds > drift.MEMORY:
            self.scores.drift = drift.DriftJudge(self._spec, self._scale)

    def start_afresh(self) -> None:
        self._scale.start_afresh()
        self.scores, self.peaks = Scorekeeper(self._spec, self._scale), PeakForecaster(self._spec, self._scale)

    def snapshot(self) -> dict[str, Any]:
        return {"scores": self.scores.snapshot(), "limits": self._limits.snapshot()}

    def restore(self, state: dict[str, Any]) -> None:
        self.scores.restore(state["scores"])
        self._limits.restore(state["limits"])

    def _look_ahead(self, served: Forecast, chances: list[Chance], slot: Slot, past: Past) -> None:
        self._limits.consider(served, chances, past)
        if scores := served.inflection_scores():
            self._inflections.consider(slot.end, scores, served.values, past)
        elif not served.is_fallback:
            self._counters["inflection_error"] += 1
