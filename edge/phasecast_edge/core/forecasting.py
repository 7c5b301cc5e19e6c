"""From the past to a forecast that is always finite and always says how it was made."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.past import Past
from phasecast_edge.bundle.runner import ModelError
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.events import SCHEMA, Message, to_json
from phasecast_edge.core.flat_stretches import RESTING
from phasecast_edge.core.model import Model
from phasecast_edge.core.scale import Scale
from phasecast_edge.grid import iso, slot_times
from phasecast_edge.local_time import clock_jumps, is_steady

_BAND_PER_MAE = 1.6  # for normal errors, the p90 is this many mean absolute errors above the middle


class Extreme(NamedTuple):
    """The highest or the lowest load within a horizon: its likeliest time, its median, p10 and p90."""

    time: int
    value: float
    low: float
    high: float

    def payload(self, decimals: int) -> dict[str, Any]:
        value, low, high = (round(load, max(decimals, 1)) + 0.0 for load in self[1:])
        return {"time": iso(self.time), "value": value, "p10": low, "p90": high}


@dataclass(slots=True)
class Forecast:
    """A value, p10 and p90 for each step. `inflection` is the graph's scores, `[lead, kind]`; a fallback has none."""

    origin: int
    values: list[float]
    lows: list[float]
    highs: list[float]
    inflection: Floats | None
    reasons: list[str]
    extremes: list[Extreme] = field(default_factory=list)
    """The peak and the trough."""

    @property
    def is_fallback(self) -> bool:
        return self.inflection is None

    @property
    def quality(self) -> str:
        return "fallback" if self.is_fallback else "degraded" if self.reasons else "good"

    def keep_within(self, floor: float, ceiling: float) -> None:
        if min(self.lows) < floor or max(self.highs) > ceiling:
            self.values, self.lows, self.highs = np.clip([self.values, self.lows, self.highs], floor, ceiling).tolist()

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
            "timezone": spec.timezone,
            "model": spec.label,
            "quality": self.quality,
            "reasons": self.reasons,
            **{name: one.payload(decimals) for name, one in zip(("peak", "trough"), self.extremes, strict=False)},
            "points": points,
        }
        return Message("forecast", to_json(payload))


def resting_noise(scale: Scale) -> float:
    """How far from zero the readings of a load that rests there may lie; 0 for any other load."""
    return scale.flats.zero_band if scale.flats.zero_run >= RESTING else 0.0


def sign_bounds(scale: Scale) -> tuple[float, float]:
    """A load that has never changed sign is not forecast to, nor one that crosses zero only by its noise at rest."""
    noise = resting_noise(scale)
    if scale.high > noise and (not scale.has_been_negative or -noise <= scale.low < 0):
        return min(scale.low, 0.0), math.inf
    if scale.low < -noise and (not scale.has_been_positive or 0 < scale.high <= noise):
        return -math.inf, max(scale.high, 0.0)
    return -math.inf, math.inf


def run_model(model: Model, scale: Scale, past: Past, origin: int) -> Forecast:
    """The model's forecast from the last slot of `past`, or persistence if the model gives none."""
    try:
        outputs = model.predict(past)
    except ModelError:
        return persistence(scale, past, origin, "model_error")
    curves = np.concatenate([outputs.forecast, outputs.p10, outputs.p90])
    if not np.isfinite(curves).all():
        return persistence(scale, past, origin, "model_error")
    values, lows, highs = _on_utc_steps(curves, origin, model.spec).tolist()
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
    jumps = clock_jumps(slot_times(origin, spec.interval, steps + 1), np.array(origin, np.int64), spec.timezone)
    return curves.take(steps + np.rint(jumps / spec.interval).astype(np.intp), axis=1, mode="clip")


def persistence(scale: Scale, past: Past, origin: int, reason: str) -> Forecast:
    values = [float(past.load[-1])] * len(scale.persistence_mae)
    return Forecast(origin, values, *_persistence_band(scale, values), None, [reason])


def _persistence_band(scale: Scale, values: list[float]) -> tuple[list[float], list[float]]:
    steps = list(zip(values, scale.persistence_mae, strict=True))
    lows, highs = ([value + side * _BAND_PER_MAE * error for value, error in steps] for side in (-1, 1))
    return lows, highs
