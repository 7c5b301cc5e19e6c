"""What the peaks that came to pass have taught about a first guess at them. A trough is a peak with its sign turned."""

import math
from typing import Any, NamedTuple

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.core.learning.regression import solve_small

TAIL = 0.1
_KEPT = 480  # misses: about eight weeks
_KEPT_WIDTHS = 90
_RIDGE = 40.0
_CLOSE = 0.3  # widths: a smaller miss weighs no more in the fit
_FARTHEST = 20.0  # widths
_RATE = 0.06  # of a stretch's logarithm, per peak beyond that side
_NARROWEST, _WIDEST = math.log(1 / 2), math.log(4)
_HALF_PRIOR = [0.06, 0.18, 0.31, 0.45, 0.61, 0.79, 1.03, 1.3, 1.9]
_PRIOR = [*_HALF_PRIOR, *(-miss for miss in _HALF_PRIOR)]
"""Misses in widths that stand in until real ones outnumber them: near to normal, with longer tails."""


class Guess(NamedTuple):
    """A first guess at a peak and its spread. `hints` are how far two other estimates lie from it, in `width`s.

    `least` is the highest point of the median curve, which the median peak cannot be below.
    """

    centre: float
    width: float
    hints: tuple[float, float]
    least: float

    @classmethod
    def of(cls, curve: float, scenarios: float, measured: float, width: float) -> "Guess":
        """From the peaks of the median curve, of the scenarios, and of the same hours on an earlier day, or NaN."""
        centre = (curve + scenarios) / 2
        return cls(centre, width, (_in_widths(scenarios - centre, width), _in_widths(measured - centre, width)), curve)


def _in_widths(distance: float, width: float) -> float:
    return 0.0 if math.isnan(distance) else round(min(max(distance / width, -_FARTHEST), _FARTHEST), 2)


class PeakCalibration:
    """A robust regression on the hints moves the guess, and what it has left unexplained is the peak's distribution.

    That lags behind a change of season, so each side is also stretched until a tenth of the peaks fall beyond it.
    """

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        self._misses: Floats = np.array(state["misses"] if state else []).reshape(-1, 3)  # both hints, and the miss
        self._stretch: list[float] = list(state["stretch"]) if state else [0.0, 0.0]  # logarithms: below, above
        self._widths: list[float] = list(state["widths"]) if state else []
        self._fit()

    def note_width(self, width: float) -> None:
        self._widths = [*self._widths[1 - _KEPT_WIDTHS :], float(f"{width:.4g}")]

    def steadied(self, width: float, share: float) -> float:
        """Moved by that share of the way to the usual one."""
        return width + share * (sum(self._widths) / len(self._widths) - width) if self._widths else width

    def quantiles(self, guess: Guess) -> list[float]:
        """p10, the median and p90."""
        return [self._middle(guess) + guess.width * miss for miss in self._deciles]

    def chance_above(self, guess: Guess, limit: float) -> float:
        miss = (limit - self._middle(guess)) / guess.width
        return 1 - float(np.interp(miss, self._spread, self._shares, left=0, right=1))

    def learn(self, guess: Guess, low: float, high: float, peak: float) -> None:
        """`low` and `high` were published with the guess."""
        row = [*guess.hints, _in_widths(peak - guess.centre, guess.width)]
        self._misses = np.vstack([self._misses[1 - _KEPT :], row])
        self._stretch = [
            min(max(stretch + _RATE * (is_beyond - TAIL), _NARROWEST), _WIDEST)
            for stretch, is_beyond in zip(self._stretch, (peak < low, peak > high), strict=True)
        ]
        self._fit()

    def snapshot(self) -> dict[str, Any]:
        return {"misses": self._misses.ravel().tolist(), "stretch": self._stretch, "widths": self._widths}

    def _middle(self, guess: Guess) -> float:
        bias, first, second = self._weights
        return max(guess.centre + guess.width * (bias + first * guess.hints[0] + second * guess.hints[1]), guess.least)

    def _fit(self) -> None:
        """Rows are weighted by one over their error, which aims least squares at the median."""
        misses = left = self._misses[:, 2]
        terms = np.column_stack([np.ones(len(misses)), self._misses[:, :2]])
        for _ in range(3):
            weighted = terms.T / np.maximum(np.abs(left), _CLOSE)
            weights = solve_small(weighted @ terms + _RIDGE * np.eye(3), weighted @ misses)
            left = misses - terms @ weights
        spread = np.sort(np.concatenate([left, _PRIOR]))
        self._shares = np.arange(1, len(spread) + 1) / (len(spread) + 1)
        median = np.interp(0.5, self._shares, spread)
        weights[0] += median
        self._weights: list[float] = weights.tolist()
        self._spread = (spread - median) * np.exp(np.where(spread < median, *self._stretch))
        low, high = np.interp([TAIL, 1 - TAIL], self._shares, self._spread).tolist()
        self._deciles = (min(low, 0.0), 0.0, max(high, 0.0))
