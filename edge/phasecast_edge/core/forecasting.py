"""From the past to a forecast that is always finite and always says how it was made."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.past import Past
from phasecast_edge.bundle.runner import ModelError
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.events import SCHEMA, Message
from phasecast_edge.grid import iso
from phasecast_edge.local_time import clock_jumps, is_steady

_BAND_PER_MAE = 1.6  # for normal errors, the p90 is this many mean absolute errors above the middle


@dataclass(slots=True)
class Forecast:
    """`curves` is `[3, horizon]`: value, p10, p90. A fallback has no inflection `scores`."""

    origin: int
    curves: Floats
    scores: Floats | None
    reasons: list[str]

    @property
    def is_fallback(self) -> bool:
        return self.scores is None

    def message(self, series: str, spec: Spec) -> Message:
        times = range(self.origin + spec.interval, self.origin + (spec.horizon + 1) * spec.interval, spec.interval)
        values, lows, highs = (self.curves.round(spec.decimals) + 0.0).tolist()  # adding 0.0 turns -0.0 into 0.0
        payload = {
            "schema": SCHEMA,
            "series": series,
            "origin": iso(self.origin),
            "unit": spec.unit,
            "model": spec.label,
            "quality": "fallback" if self.is_fallback else "degraded" if self.reasons else "good",
            "reasons": self.reasons,
            "points": [
                {"time": iso(time), "value": value, "p10": low, "p90": high}
                for time, value, low, high in zip(times, values, lows, highs, strict=True)
            ],
        }
        return Message("forecast", payload)


def run_model(bundle: Bundle, past: Past, origin: int) -> Forecast:
    """The model's forecast from the last slot of `past`, or persistence if the model gives none."""
    try:
        outputs = bundle.predict(past, np.array([len(past.load) - 1]))
    except ModelError:
        return persistence(bundle.spec, past, origin, "model_error")
    curves: Floats = np.concatenate(outputs[:3], dtype=np.float64)
    if not np.isfinite(curves.sum() + outputs.inflection.sum()):
        return persistence(bundle.spec, past, origin, "model_error")
    if bundle.spec.embedding.clock == "local":
        curves = _on_utc_steps(curves, origin, bundle.spec)
    np.minimum(curves[1], curves[0], out=curves[1])
    np.maximum(curves[2], curves[0], out=curves[2])
    return Forecast(origin, curves, outputs.inflection[0], sorted(past.flags))


def _on_utc_steps(curves: Floats, origin: int, spec: Spec) -> Floats:
    """A model on the local clock counts its steps on that clock, which may jump inside the horizon."""
    if is_steady(origin, origin + spec.horizon * spec.interval, spec.timezone):
        return curves
    steps = np.arange(spec.horizon)
    jumps = clock_jumps(origin + (steps + 1) * spec.interval, np.array(origin), spec.timezone)
    return curves.take(steps + np.rint(jumps / spec.interval).astype(np.int64), axis=1, mode="clip")


def persistence(spec: Spec, past: Past, origin: int, reason: str) -> Forecast:
    spread = _BAND_PER_MAE * np.array(spec.validation.persistence_mae)
    return Forecast(origin, past.load[-1] + np.outer([0, -1, 1], spread), None, [reason])
