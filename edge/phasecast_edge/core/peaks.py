"""The highest and lowest load within the horizon, and the chance that either passes a limit."""

import json
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.past import Past
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.events import from_finite_json
from phasecast_edge.core.forecasting import Extreme, Forecast, sign_bounds
from phasecast_edge.core.peak_calibration import Guess, PeakCalibration
from phasecast_edge.core.scale import Scale
from phasecast_edge.core.scenarios import summits
from phasecast_edge.grid import DAY, MINUTE

PEAKS = "peaks"
"""Its name among a core's learned state."""
SIGNS = (1, -1)
"""What turns the peak, and the trough, into a peak."""

LEAST_MEASURED = 0.75
"""Of a horizon's slots, for its peak to count as known."""

_EVERY = 170 * MINUTE  # no divisor of a day, so that the sampled forecasts go round the clock
_UNTAUGHT = PeakCalibration()

Chance = Callable[[float], float]
"""Of a peak above the given height."""


class _Sample(NamedTuple):
    """A forecast that waits for its horizon to pass. For each sign: the guess, and the published p10 and p90."""

    origin: int
    sides: list[tuple[Guess, float, float]]


def slots_needed(spec: Spec) -> int:
    return max(spec.horizon + 2 * math.ceil(_period(spec) / spec.interval), _days_back(spec)) + 1


def _period(spec: Spec) -> int:
    return max(_EVERY, spec.horizon * spec.interval // 9)


def _days_back(spec: Spec) -> int:
    """In slots: the fewest whole days by which the horizon can be moved into the past."""
    return math.ceil(math.ceil(spec.horizon * spec.interval / DAY) * DAY / spec.interval)


class PeakForecaster:
    """Guesses from the forecast's curve and scenarios, and calibrates by a sample of earlier forecasts.

    It changes only when it takes a sample, eight or nine times a day, so none of it is in the snapshot.
    """

    def __init__(self, spec: Spec, scale: Scale) -> None:
        self._spec, self._scale, self._period = spec, scale, _period(spec)
        self._calibrations = [PeakCalibration(), PeakCalibration()]
        self._samples: list[_Sample] = []
        self._sampled = 0
        self._steadying = 0.9 * min(spec.horizon * spec.interval / DAY, 1) ** 2
        """A band swells at every spike, but a whole day's peak is about as uncertain from any origin."""

    def is_due(self, forecast: Forecast) -> bool:
        """Whether to sample it. A fallback is not the model's, and the model has seen its training span."""
        start, end = self._spec.trained_span
        is_new = forecast.origin // self._period != self._sampled // self._period
        return is_new and not forecast.is_fallback and not start <= forecast.origin <= end

    def add_to(self, forecast: Forecast, past: Past, is_sample: bool) -> list[Chance]:
        """Set the forecast's `extremes`. Returns the chances for each of `SIGNS`."""
        spec, origin = self._spec, forecast.origin
        if is_sample:
            self._learn(past, origin)
        curves = np.array([forecast.values, forecast.lows, forecast.highs])
        earlier = self._extremes_after(past, origin - _days_back(spec) * spec.interval)
        bounds, least = sign_bounds(self._scale), 1e-4 * self._scale.magnitude
        calibrations = [_UNTAUGHT] * 2 if forecast.is_fallback else self._calibrations
        chances: list[Chance] = []
        sides, forecast.extremes = [], []
        for sign, summit, before, calibration in zip(
            SIGNS, summits(curves, spec.interval), earlier, calibrations, strict=True
        ):
            top, (floor, ceiling) = float((sign * curves[0]).max()), sorted(sign * bound for bound in bounds)
            width = max(calibration.steadied(summit.width, self._steadying), least)
            guess = Guess.of(top, summit.median, before, width)
            if is_sample:
                calibration.note_width(summit.width)
            heights = calibration.quantiles(guess) if spec.horizon > 1 else np.sort(sign * curves[:, 0]).tolist()
            low, value, high = (min(max(height, floor), ceiling) for height in heights)
            time = origin + (summit.step + 1) * spec.interval
            forecast.extremes.append(Extreme(time, sign * value, *sorted((sign * low, sign * high))))
            sides.append((guess, low, high))
            chances.append(partial(_chance, calibration, guess, ceiling))
        if is_sample:
            self._samples.append(_Sample(origin, sides))
            self._sampled = origin
        return chances

    def to_bytes(self) -> bytes:
        calibrations = [calibration.snapshot() for calibration in self._calibrations]
        return json.dumps([self._model, self._sampled, self._samples, calibrations], separators=(",", ":")).encode()

    def restore(self, learned: bytes) -> None:
        """What was learned about another model does not apply."""
        model, sampled, samples, calibrations = from_finite_json(learned)
        if model == self._model:
            peak, trough = map(PeakCalibration, calibrations)
            self._samples = [
                _Sample(origin, [(Guess(*guess), low, high) for guess, low, high in sides]) for origin, sides in samples
            ]
            self._sampled, self._calibrations = int(sampled), [peak, trough]

    @property
    def _model(self) -> str:
        return f"{self._spec.sha256}/{self._spec.horizon}"

    def _learn(self, past: Past, now: int) -> None:
        """From the samples whose horizon has passed. Those that a clock set back has left ahead are dropped."""
        reach = self._spec.horizon * self._spec.interval
        for origin, sides in self._samples:
            if origin + reach <= now and not math.isnan((peaks := self._extremes_after(past, origin))[0]):
                for calibration, side, peak in zip(self._calibrations, sides, peaks, strict=True):
                    calibration.learn(*side, peak)
        self._samples = [sample for sample in self._samples if 0 < now - sample.origin < reach]

    def _extremes_after(self, past: Past, origin: int) -> tuple[float, float]:
        """What was measured in the horizon from `origin`, for each of `SIGNS`. NaN if too much of it is missing."""
        first, horizon = (origin - past.start) // past.interval + 1, self._spec.horizon
        load: Floats = past.load[max(first, 0) : max(first + horizon, 0)]
        load = load[~np.isnan(load)]
        if len(load) < LEAST_MEASURED * horizon:
            return math.nan, math.nan
        return float(load.max()), -float(load.min())


def _chance(calibration: PeakCalibration, guess: Guess, ceiling: float, height: float) -> float:
    return calibration.chance_above(guess, height) if height < ceiling else 0.0
