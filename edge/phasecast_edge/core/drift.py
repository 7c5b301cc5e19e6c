"""`drift` alerts: the model has been clearly worse than persistence for long enough."""

import math
from typing import Any

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.alerts import Alert, Announcer
from phasecast_edge.core.scale import Scale
from phasecast_edge.grid import HOUR

TYPE, KIND = "drift", "persistence"
MEMORY, PATIENCE = 12 * HOUR, 6 * HOUR
CLEARLY = 1.25
_FEWEST_SLOTS = 12  # at long intervals, a few hours are too few readings to judge by


class DriftJudge:
    """Compares recent errors. The model keeps running in the background, so its recovery shows too."""

    def __init__(self, spec: Spec, scale: Scale) -> None:
        self._scale, self._par, self._trained_mae = scale, 1.0, None
        if spec.validation and scale.is_seeded:
            mae = sum(spec.validation.mae) / spec.horizon
            self._trained_mae = None if spec.learning else mae  # one that learns leaves its training's season behind
            persistence = sum(spec.validation.persistence_mae) / spec.horizon
            # A model that lost to persistence in training was chosen all the same: only a further loss is news.
            self._par = 1.0 if mae < persistence else 2 * mae / persistence
        self._kept = math.exp(-1 / max(MEMORY / spec.interval, 2 * _FEWEST_SLOTS))
        self._patience = max(PATIENCE // spec.interval, _FEWEST_SLOTS)
        # One surprise spoils every forecast that reaches it, and a model that learns gets over it unaided.
        self._patience_to_raise = max(self._patience, spec.horizon if spec.learning else 0)
        self._points = self._model = self._rule = 0.0
        self._run = 0
        self.drifting = False

    def weigh(self, points: int, model: float, rule: float) -> None:
        """Take one slot's summed absolute errors. A model that has hardly any history to read is not judged yet."""
        if not self._scale.is_settled:
            return
        self._points = self._points * self._kept + points
        self._model = self._model * self._kept + model
        self._rule = self._rule * self._kept + rule
        margin = self._margin() * self._points
        if self.drifting:
            turning = self._model <= self._par * self._rule + margin / 2
        else:
            turning = self._model > CLEARLY * self._par * self._rule + margin
        self._run = self._run + 1 if turning else 0
        if self._run >= (self._patience if self.drifting else self._patience_to_raise):
            self.drifting, self._run = not self.drifting, 0

    def _margin(self) -> float:
        """Where the load hardly moves, a ratio of errors is large and means nothing."""
        errors = self._scale.persistence_mae
        usual = sum(errors) / len(errors) if self._trained_mae is None else self._trained_mae
        return 0.1 * usual + 1e-6 * self._scale.magnitude

    def announce(self, origin: int, alerts: Announcer) -> None:
        """Keep an alert open for as long as the drift lasts. Its value is the model's recent mean absolute error."""
        raised = alerts.find(TYPE)
        if self.drifting and not raised:
            alerts.announce(Alert(TYPE, KIND, origin, origin, float(f"{self._model / self._points:.4g}")))
        elif raised and not self.drifting:
            alerts.end(raised[0], "cleared", origin)

    def snapshot(self) -> list[Any]:
        return [self._points, self._model, self._rule, self._run, self.drifting]

    def restore(self, state: list[Any]) -> None:
        self._points, self._model, self._rule, self._run, self.drifting = state
