"""From the past to a forecast that is always finite and always says how it was made.

Past the graph, curves are lists. On a dozen values, with caches that the graph has just emptied, numpy is the slower.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from operator import gt

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.past import Past
from phasecast_edge.bundle.runner import ModelError
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.events import SCHEMA, Message, to_json
from phasecast_edge.grid import iso
from phasecast_edge.local_time import clock_jumps, is_steady

_BAND_PER_MAE = 1.6  # for normal errors, the p90 is this many mean absolute errors above the middle
_quoted = lru_cache(2048)(to_json)


@dataclass(slots=True)
class Forecast:
    """A value, p10 and p90 for each step. `finish` runs the rest of the graph; a fallback has none."""

    origin: int
    values: list[float]
    lows: list[float]
    highs: list[float]
    finish: Callable[[], Floats] | None
    reasons: list[str]

    @property
    def is_fallback(self) -> bool:
        return self.finish is None

    @property
    def quality(self) -> str:
        return "fallback" if self.is_fallback else "degraded" if self.reasons else "good"

    def inflection_scores(self) -> list[list[float]] | None:
        """By kind and lead, unless the model gives no usable ones."""
        try:
            scores: list[list[float]] = self.finish()[0].T.tolist() if self.finish else []
        except ModelError:
            return None
        return scores if scores and math.isfinite(sum(map(sum, scores))) else None

    def message(self, series: str, spec: Spec) -> Message:
        """Spelled out, in a fraction of an encoder's time."""
        if not math.isfinite(sum(self.values) + sum(self.lows) + sum(self.highs)):
            raise ValueError("a forecast is not finite")
        times = range(self.origin + spec.interval, self.origin + (spec.horizon + 1) * spec.interval, spec.interval)
        cells: list[object] = [None] * (4 * spec.horizon)
        cells[::4], cells[1::4], cells[2::4], cells[3::4] = map(iso, times), self.values, self.lows, self.highs
        form, zero = _points_form(spec.horizon, spec.decimals)
        points = (form % tuple(cells)).replace("-" + zero, zero)
        return Message(
            "forecast",
            f'{{"schema":{SCHEMA},"series":{_quoted(series)},"origin":"{iso(self.origin)}",'
            f'"unit":{_quoted(spec.unit)},"model":{_quoted(spec.label)},"quality":"{self.quality}",'
            f'"reasons":[{",".join(map(_quoted, self.reasons))}],"points":[{points}]}}',
        )


@cache
def _points_form(horizon: int, decimals: int) -> tuple[str, str]:
    """And how it spells 0. There is always a decimal point, for subscribers that would take 5 for an integer."""
    number = f"%.{max(decimals, 1)}f"
    return ",".join(['{"time":"%s","value":#,"p10":#,"p90":#}'.replace("#", number)] * horizon), number % 0


def run_model(bundle: Bundle, past: Past, origin: int) -> Forecast:
    """The model's forecast from the last slot of `past`, or persistence if the model gives none."""
    try:
        outputs, finish = bundle.runner.start(bundle.inputs(past, _only(len(past.load) - 1)))
    except ModelError:
        return persistence(bundle.spec, past, origin, "model_error")
    curves = [curve.tolist()[0] for curve in outputs]
    if not math.isfinite(sum(map(sum, curves))):
        return persistence(bundle.spec, past, origin, "model_error")
    values, lows, highs = _on_utc_steps(curves, origin, bundle.spec)
    if any(map(gt, lows, values)) or any(map(gt, values, highs)):
        lows, highs = list(map(min, lows, values)), list(map(max, highs, values))
    return Forecast(origin, values, lows, highs, finish, sorted(past.flags))


@cache
def _only(position: int) -> Ints:
    return np.array([position])


def _on_utc_steps(curves: list[list[float]], origin: int, spec: Spec) -> list[list[float]]:
    """A model on the local clock counts its steps on that clock, which may jump inside the horizon."""
    if spec.embedding.clock == "utc" or is_steady(origin, origin + spec.horizon * spec.interval, spec.timezone):
        return curves
    steps = np.arange(spec.horizon)
    jumps = clock_jumps(origin + (steps + 1) * spec.interval, np.array(origin), spec.timezone)
    places = steps + np.rint(jumps / spec.interval).astype(np.int64)
    return [np.take(curve, places, mode="clip").tolist() for curve in curves]


def persistence(spec: Spec, past: Past, origin: int, reason: str) -> Forecast:
    newest, errors = float(past.load[-1]), spec.validation.persistence_mae
    values, lows, highs = ([newest + side * _BAND_PER_MAE * error for error in errors] for side in (0, -1, 1))
    return Forecast(origin, values, lows, highs, None, [reason])
