"""From the past to a forecast that is always finite and always says how it was made."""

import math
from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.past import Past
from phasecast_edge.bundle.runner import ModelError
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.events import SCHEMA, Message, to_json
from phasecast_edge.core.scale import Scale
from phasecast_edge.grid import iso
from phasecast_edge.local_time import clock_jumps, is_steady

_BAND_PER_MAE = 1.6  # for normal errors, the p90 is this many mean absolute errors above the middle


@dataclass(slots=True)
class Forecast:
    """A value, p10 and p90 for each step. `inflection` is the graph's scores, `[lead, kind]`; a fallback has none."""

    origin: int
    values: list[float]
    lows: list[float]
    highs: list[float]
    inflection: Floats | None
    reasons: list[str]

    @property
    def is_fallback(self) -> bool:
        return self.inflection is None

    @property
    def quality(self) -> str:
        return "fallback" if self.is_fallback else "degraded" if self.reasons else "good"

    def inflection_scores(self) -> list[list[float]] | None:
        """By kind and lead, unless the model gives no usable ones."""
        if self.inflection is None or not np.isfinite(self.inflection).all():
            return None
        scores: list[list[float]] = self.inflection.T.tolist()
        return scores

    def message(self, series: str, spec: Spec, decimals: int) -> Message:
        if not math.isfinite(sum(self.values) + sum(self.lows) + sum(self.highs)):
            raise ValueError("a forecast is not finite")
        # Adding 0 turns -0.0, which would look like reverse flow, into 0.0.
        curves = np.round([self.values, self.lows, self.highs], max(decimals, 1)) + 0.0
        points = [
            {"time": iso(self.origin + step * spec.interval), "value": value, "p10": low, "p90": high}
            for step, (value, low, high) in enumerate(curves.T.tolist(), 1)
        ]
        payload = {
            "schema": SCHEMA,
            "series": series,
            "origin": iso(self.origin),
            "unit": spec.unit,
            "model": spec.label,
            "quality": self.quality,
            "reasons": self.reasons,
            "points": points,
        }
        return Message("forecast", to_json(payload))


def run_model(bundle: Bundle, scale: Scale, past: Past, origin: int) -> Forecast:
    """The model's forecast from the last slot of `past`, or persistence if the model gives none."""
    try:
        outputs = bundle.predict(past, np.array([len(past.load) - 1]))
    except ModelError:
        return persistence(scale, past, origin, "model_error")
    curves = np.concatenate([outputs.forecast, outputs.p10, outputs.p90])
    if not np.isfinite(curves).all():
        return persistence(scale, past, origin, "model_error")
    values, lows, highs = _on_utc_steps(curves, origin, bundle.spec).tolist()
    lows, highs = list(map(min, lows, values)), list(map(max, highs, values))
    if not scale.is_seeded and np.ptp(curves[1:], axis=0).max() <= 1e-6 * scale.magnitude:
        # a model that never saw the load move has no band of its own
        lows, highs = _persistence_band(scale, values)
    return Forecast(origin, values, lows, highs, outputs.inflection[0], sorted(past.flags))


def _on_utc_steps(curves: Floats, origin: int, spec: Spec) -> Floats:
    """A model on the local clock counts its steps on that clock, which may jump inside the horizon."""
    if spec.embedding.clock == "utc" or is_steady(origin, origin + spec.horizon * spec.interval, spec.timezone):
        return curves
    steps = np.arange(spec.horizon)
    jumps = clock_jumps(origin + (steps + 1) * spec.interval, np.array(origin), spec.timezone)
    return curves.take(steps + np.rint(jumps / spec.interval).astype(np.int64), axis=1, mode="clip")


def persistence(scale: Scale, past: Past, origin: int, reason: str) -> Forecast:
    values = [float(past.load[-1])] * len(scale.persistence_mae)
    return Forecast(origin, values, *_persistence_band(scale, values), None, [reason])


def _persistence_band(scale: Scale, values: list[float]) -> tuple[list[float], list[float]]:
    steps = list(zip(values, scale.persistence_mae, strict=True))
    lows, highs = ([value + side * _BAND_PER_MAE * error for value, error in steps] for side in (-1, 1))
    return lows, highs
