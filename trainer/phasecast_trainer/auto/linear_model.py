"""The linear model, and the standardised rows on which the other candidates learn what it misses."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.algorithms.least_absolute import fit_least_absolute
from phasecast_trainer.algorithms.sampling import spread_indices
from phasecast_trainer.auto.columns import CONTEXT, Columns, contrasting
from phasecast_trainer.tracing.blocks import as_product

FROM_LINEAR = ("linear", "change of all, less linear", "change of nearest, less linear")
_LIMIT = 5.0  # standard deviations: beyond what training saw, only the linear model extrapolates
_SCALED_ROWS = 60_000
_VIEWS = 2


class Standardised(NamedTuple):
    """A row for each origin and step. `linear[n, 1]` is in units of `LinearModel.error`.

    `rows` and `contrasts` are two standardised views of the same features. Models that see different views err
    differently, which is what makes a blend better than its members.
    """

    linear: Floats
    rows: Floats
    contrasts: Floats


def view_columns(wide: Columns) -> Columns:
    """The columns of either view."""
    return Columns((*FROM_LINEAR, *wide.names))


class _Scaling(NamedTuple):
    centre: Floats
    gain: Floats

    @classmethod
    def fit(cls, rows: Floats, view: Columns) -> "_Scaling":
        """Step by step, but for each view's context: there one scale serves all steps, so that the step shows."""
        centre, spread = rows.mean(axis=0), rows.std(axis=0)
        shared = np.tile(np.isin(view.names, CONTEXT), _VIEWS)
        centre[:, shared], spread[:, shared] = rows[:, :, shared].mean(axis=(0, 1)), rows[:, :, shared].std(axis=(0, 1))
        return cls(centre, 1 / np.where(spread > 1e-4, spread, np.inf))

    def apply(self, rows: Floats) -> Floats:
        return np.clip((rows - self.centre) * self.gain, -_LIMIT, _LIMIT).reshape(-1, self.gain.shape[1])


@dataclass(frozen=True, eq=False)
class LinearModel:
    """`weights[step, feature]` forecast the change from the newest reading; `error[step]` is their usual miss."""

    columns: Columns
    weights: Floats
    error: Floats
    scaling: _Scaling

    @classmethod
    def fit(cls, columns: Columns, rows: Floats, changes: Floats, ridge: float, importance: Floats) -> "LinearModel":
        """From `rows[origin, step, feature]` and `changes[origin, step]`, with NaN where those are unknown."""
        read, weights = columns.without(*CONTEXT), np.zeros(rows.shape[1:])
        for step, change in enumerate(changes.T):
            weights[step, read] = fit_least_absolute(rows[:, step].take(read, axis=1), change, ridge, importance)
        linear = np.einsum("osf,sf->os", rows, weights)
        known = ~np.isnan(changes)
        error = np.abs(np.where(known, changes - linear, 0)).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        sample = spread_indices(len(rows), _SCALED_ROWS // rows.shape[1])
        views = _views(columns, linear[sample, :, None], rows[sample].astype(np.float64))
        return cls(columns, weights, np.maximum(error, 1e-6), _Scaling.fit(views, view_columns(columns)))

    def standardise(self, rows: Floats) -> Standardised:
        linear = (rows * self.weights).sum(axis=2, keepdims=True)
        views = np.split(self.scaling.apply(as_product(partial(_views, self.columns), linear, rows)), _VIEWS, axis=1)
        return Standardised((linear / self.error[:, None]).reshape(-1, 1), *views)


def _views(columns: Columns, linear: Floats, rows: Floats) -> Floats:
    """Both, side by side."""
    added = [linear, rows[:, :, columns.find("change of all", "change of nearest")] - linear]
    return np.concatenate([*added, rows, *added, rows @ contrasting(columns)], axis=2)
