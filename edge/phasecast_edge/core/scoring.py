"""The gateway scoring its own forecasts as the truth arrives, and what it learns from that."""

import math
from array import array
from base64 import b64decode, b64encode
from itertools import islice
from typing import Any

import numpy as np

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.drift import DriftJudge
from phasecast_edge.core.events import Slot
from phasecast_edge.core.forecasting import Forecast
from phasecast_edge.core.scale import Scale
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

    def __init__(self, spec: Spec, scale: Scale) -> None:
        self._spec, self._scale = spec, scale
        steps = sorted({round(probe * (spec.horizon - 1) / (PROBES - 1)) for probe in range(PROBES)})
        self._steps, self._probes = steps, len(steps)
        self._probe_at = {(step + 1) * spec.interval: probe for probe, step in enumerate(steps)}
        self._stride = math.ceil(spec.horizon / PROBES) * spec.interval
        self._rate = _RATE * math.sqrt(min(self._stride / (15 * MINUTE), 8))
        self._kept = math.exp(-spec.interval / MEMORY)
        self._pending: dict[int, array[float]] = {}
        """By origin: the newest reading, whether it was a fallback, and the probes yet to be scored, farthest first.

        A probe is p10, p90 and the value; a fallback's has the model's value too. All this is in every snapshot.
        """
        self._stretch = array("d", [0.0] * (4 * len(steps)))  # logarithms: [is fallback][side][probe]
        self._totals = [0.0, 0.0, 0.0, 0.0]  # points, error, persistence's error, points inside the interval
        self.drift = DriftJudge(spec, scale)

    def adapt(self, forecast: Forecast) -> None:
        """Stretch the forecast's interval by what has been learned."""
        below, values = 2 * self._probes * forecast.is_fallback, forecast.values
        forecast.lows = self._stretched(values, forecast.lows, below)
        forecast.highs = self._stretched(values, forecast.highs, below + self._probes)

    def issue(self, served: Forecast, modelled: list[float], newest: float) -> None:
        """Keep what was published, and what the model gave, which differ during a fallback."""
        if served.origin % self._stride == 0 and not self._was_trained_on(served.origin):
            curves = [served.lows, served.highs, served.values, *([modelled] if served.is_fallback else [])]
            probes = [curve[step] for step in reversed(self._steps) for curve in curves]
            self._pending[served.origin] = array("f", [newest, served.is_fallback, *probes])

    def score(self, slot: Slot, trusted: bool) -> None:
        """Take the truth for one slot."""
        if trusted and not self._was_trained_on(slot.end):
            self._compare(slot.end, array("f", [slot.value])[0])  # rounded as the forecasts were

    def retire(self, time: int) -> None:
        """Forget the forecasts that have no step after `time`, and those that a clock set back has left ahead of it."""
        reach = self._spec.horizon * self._spec.interval
        self._pending = {origin: kept for origin, kept in self._pending.items() if 0 < time - origin < reach}

    def accuracy(self) -> dict[str, Any] | None:
        """Of what was published, over all steps. Skill is 1 less the ratio of the error to persistence's."""
        points, error, persistence, inside = self._totals
        if not points:
            return None
        return {
            "mae": round(error / points, self._scale.decimals),
            "skill": round(1 - error / persistence, 3) if persistence > 1e-9 * error else None,
            "coverage": round(inside / points, 3),
            "points": round(points),
        }

    def snapshot(self) -> dict[str, Any]:
        return {
            "model": self._spec.sha256,
            "origins": list(self._pending),
            "lengths": list(map(len, self._pending.values())),
            "pending": b64encode(b"".join(self._pending.values())).decode(),
            "stretch": b64encode(self._stretch).decode(),
            "totals": self._totals,
            "drift": self.drift.snapshot(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        """What was learned about another model does not apply, so a new bundle starts afresh."""
        if state["model"] == self._spec.sha256:
            values = iter(array("f", b64decode(state["pending"])))
            pending = (array("f", islice(values, length)) for length in state["lengths"])
            self._pending = dict(zip(state["origins"], pending, strict=True))
            self._stretch = array("d", b64decode(state["stretch"]))
            self._totals = list(state["totals"])
            self.drift.restore(state["drift"])

    def _stretched(self, values: list[float], bounds: list[float], first: int) -> list[float]:
        logarithms = self._stretch[first : first + self._probes].tolist()
        if self._probes < len(values):
            logarithms = np.interp(range(len(values)), self._steps, logarithms).tolist()
        steps = zip(values, bounds, map(math.exp, logarithms), strict=True)
        return [value + (bound - value) * stretch for value, bound, stretch in steps]

    def _was_trained_on(self, time: int) -> bool:
        """Such a slot teaches nothing, as a truth or as an origin. Playing it is then the same as importing it."""
        start, end = self._spec.trained_span
        return start <= time <= end

    def _compare(self, time: int, truth: float) -> None:
        points = inside = 0
        modelled = served = persistence = 0.0
        count, stretch, probe_at = self._probes, self._stretch, self._probe_at
        wider, narrower = self._rate * (1 - TAIL), self._rate * -TAIL
        for origin, kept in self._pending.items():
            if time - origin not in probe_at:
                continue
            probe, is_fallback = probe_at[time - origin], bool(kept[1])
            if (at := 2 + (count - 1 - probe) * (3 + is_fallback)) >= len(kept):
                continue
            low, high, value, model = kept[at], kept[at + 1], kept[at + 2], kept[at + 2 + is_fallback]
            del kept[at:]
            points += 1
            inside += low <= truth <= high
            modelled += abs(truth - model)
            served += abs(truth - value)
            persistence += abs(truth - kept[0])
            below = 2 * count * is_fallback + probe
            if _NARROWEST < (moved := stretch[below] + (wider if truth < low else narrower)) < _WIDEST:
                stretch[below] = moved
            if _NARROWEST < (moved := stretch[below + count] + (wider if truth > high else narrower)) < _WIDEST:
                stretch[below + count] = moved
        news = (points, served, persistence, inside)
        self._totals = [total * self._kept + new for total, new in zip(self._totals, news, strict=True)]
        self.drift.weigh(points, modelled, persistence)
