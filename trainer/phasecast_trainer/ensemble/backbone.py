"""The linear model, and the standardised rows on which the other candidates learn what it misses."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.ensemble.wide import CHANGE_OF_ALL, CHANGE_OF_NEAREST, CONTEXT
from phasecast_trainer.learning.least_absolute import fit_least_absolute

LINEAR, ALL_LESS_LINEAR, NEAREST_LESS_LINEAR = range(3)
ADDED = 3
"""The columns that come before the wide inputs in a standardised row."""
_LIMIT = 5.0  # standard deviations: beyond what training saw, only the linear model extrapolates


class Lifted(NamedTuple):
    """`linear[batch * step, 1]` is in units of `Backbone.error`, and `rows[batch * step, n]` are standardised."""

    linear: Floats
    rows: Floats


@dataclass(frozen=True, eq=False)
class Backbone:
    """`weights[step, feature]` forecast the change from the newest reading; `error[step]` is their usual miss."""

    weights: Floats
    error: Floats
    centre: Floats
    gain: Floats

    @classmethod
    def fit(cls, rows: Floats, changes: Floats, ridge: float) -> "Backbone":
        """From `rows[origin, step, feature]` and `changes[origin, step]`, with NaN where those are unknown."""
        steps = range(rows.shape[1])
        weights = np.array([fit_least_absolute(rows[:, step, :-CONTEXT], changes[:, step], ridge) for step in steps])
        weights = np.pad(weights, ((0, 0), (0, CONTEXT)))
        linear = np.einsum("osf,sf->os", rows, weights)
        known = ~np.isnan(changes)
        error = np.abs(np.where(known, changes - linear, 0)).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        extended = _extended(rows, linear[:, :, None].astype(rows.dtype))
        centre, spread = extended.mean(axis=0, dtype=np.float64), extended.std(axis=0, dtype=np.float64)
        context = extended[:, :, -CONTEXT:].astype(np.float64)  # one scale for all steps, so that the step shows
        centre[:, -CONTEXT:], spread[:, -CONTEXT:] = context.mean(axis=(0, 1)), context.std(axis=(0, 1))
        gain = 1 / np.where(spread > 1e-4, spread, np.inf)
        return cls(weights, np.maximum(error, 1e-6), centre, gain)

    def lift(self, rows: Floats) -> Lifted:
        linear = (rows * self.weights).sum(axis=2, keepdims=True)
        standard = np.clip((_extended(rows, linear) - self.centre) * self.gain, -_LIMIT, _LIMIT)
        return Lifted((linear / self.error[:, None]).reshape(-1, 1), standard.reshape(-1, self.gain.shape[1]))


def _extended(rows: Floats, linear: Floats) -> Floats:
    return np.concatenate([linear, rows[:, :, np.array([CHANGE_OF_ALL, CHANGE_OF_NEAREST])] - linear, rows], axis=2)
