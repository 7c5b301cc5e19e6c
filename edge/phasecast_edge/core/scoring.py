"""The gateway scoring its own forecasts as the truth arrives, and what it learns from that."""

import math
from array import array
from base64 import b64decode, b64encode
from typing import Any

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.drift import DriftJudge
from phasecast_edge.core.events import Slot
from phasecast_edge.core.forecasting import Forecast
from phasecast_edge.grid import MINUTE, WEEK

TAIL = 0.1
PROBES = 12
"""A longer horizon is scored at this many steps and from fewer origins, so that its state is no larger."""
MEMORY = WEEK
"""Of the running figures: an error this old weighs 1/e."""
_RATE = 0.025  # of the widths' logarithm, per miss, for forecasts 15 minutes apart
_NARROWEST, _WIDEST = math.log(1 / 4), math.log(16)


class Scorekeeper:
    """Keeps each forecast until its steps have come to pass.

    Every truth beyond p10 or p90 widens that side of that step, and every other one narrows it a ninth as much, so
    the widths settle where a tenth fall beyond each side. The model and the fallback have their own widths.
    """

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        steps = np.unique(np.linspace(0, spec.horizon - 1, PROBES).round().astype(np.int64))
        self._steps, self._probes = steps, len(steps)
        self._probe_at = {(step + 1) * spec.interval: probe for probe, step in enumerate(steps.tolist())}
        self._between = np.array([np.interp(np.arange(spec.horizon), steps, unit) for unit in np.eye(len(steps))])
        self._stride = math.ceil(spec.horizon / PROBES) * spec.interval
        self._rate = _RATE * math.sqrt(min(self._stride / (15 * MINUTE), 8))
        self._kept = math.exp(-spec.interval / MEMORY)
        self._pending: dict[int, array[float]] = {}  # newest, is fallback, then model, served, p10, p90 by probe
        self._stretch = array("d", [0.0] * (4 * len(steps)))  # logarithms: [is fallback][side][probe]
        self._totals = [0.0, 0.0, 0.0, 0.0]  # points, error, persistence's error, points inside the interval
        self.drift = DriftJudge(spec)

    def adapt(self, forecast: Forecast) -> None:
        """Stretch the forecast's interval by what has been learned."""
        logarithms = np.frombuffer(self._stretch).reshape(2, 2, -1)[int(forecast.is_fallback)]
        value, bounds = forecast.curves[0], forecast.curves[1:]
        bounds[:] = value + (bounds - value) * np.exp(logarithms @ self._between)

    def issue(self, served: Forecast, modelled: Floats, newest: float) -> None:
        """Keep what was published, and what the model gave, which differ during a fallback."""
        if served.origin % self._stride == 0:
            curves = np.concatenate([modelled[None], served.curves]).take(self._steps, axis=1)
            self._pending[served.origin] = array("f", [newest, served.is_fallback, *curves.ravel().tolist()])

    def score(self, slot: Slot, trusted: bool) -> None:
        """Take the truth for one slot. Slots that the model was trained on teach nothing."""
        start, end = self._spec.training.span
        if trusted and not start <= slot.end <= end:
            self._compare(slot.end, array("f", [slot.value])[0])  # rounded as the forecasts were
        reach = self._spec.horizon * self._spec.interval
        self._pending = {origin: kept for origin, kept in self._pending.items() if 0 < slot.end - origin < reach}

    def accuracy(self) -> dict[str, Any] | None:
        """Of what was published, over all steps. Skill is 1 less the ratio of the error to persistence's."""
        points, error, persistence, inside = self._totals
        if not points:
            return None
        return {
            "mae": round(error / points, self._spec.decimals),
            "skill": round(1 - error / persistence, 3) if persistence > 1e-9 * error else None,
            "coverage": round(inside / points, 3),
            "points": round(points),
        }

    def snapshot(self) -> dict[str, Any]:
        return {
            "model": self._spec.sha256,
            "origins": list(self._pending),
            "pending": b64encode(b"".join(self._pending.values())).decode(),
            "stretch": b64encode(self._stretch).decode(),
            "totals": self._totals,
            "drift": self.drift.snapshot(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        """What was learned about another model does not apply, so a new bundle starts afresh."""
        if state["model"] == self._spec.sha256:
            values, size = array("f", b64decode(state["pending"])), 2 + 4 * self._probes
            self._pending = {origin: values[i * size : (i + 1) * size] for i, origin in enumerate(state["origins"])}
            self._stretch = array("d", b64decode(state["stretch"]))
            self._totals = list(state["totals"])
            self.drift.restore(state["drift"])

    def _compare(self, time: int, truth: float) -> None:
        points = inside = 0
        modelled = served = persistence = 0.0
        count, stretch = self._probes, self._stretch
        for origin, kept in self._pending.items():
            probe = self._probe_at.get(time - origin)
            if probe is None:
                continue
            model, value, low, high = kept[2 + probe :: count]
            points, inside = points + 1, inside + (low <= truth <= high)
            modelled, served = modelled + abs(truth - model), served + abs(truth - value)
            persistence += abs(truth - kept[0])
            below = 2 * count * int(kept[1]) + probe
            for side, missed in ((below, truth < low), (below + count, truth > high)):
                if _NARROWEST < (moved := stretch[side] + self._rate * (missed - TAIL)) < _WIDEST:
                    stretch[side] = moved
        news = (points, served, persistence, inside)
        self._totals = [total * self._kept + new for total, new in zip(self._totals, news, strict=True)]
        self.drift.weigh(points, modelled, persistence)
