"""Linear regression for the median, which spikes and steps in the targets do not drag about."""

import numpy as np

from phasecast_edge.arrays import Floats

ROUNDS = 4
_FLOOR = 0.2  # of the mean error: smaller errors weigh no more than this, which keeps the rounds stable


def fit_least_absolute(x: Floats, y: Floats, ridge: float, importance: Floats | None = None) -> Floats:
    """Weights `[inputs]` with no bias, by reweighted least squares. Rows whose `y` is NaN are left out.

    `ridge` applies to columns scaled to unit size, so it means the same for any unit and any number of rows.
    `importance` weighs the rows.
    """
    known = ~np.isnan(y)
    x, y = x[known].astype(np.float64), y[known]
    if not y.any():
        return np.zeros(x.shape[1])
    size = np.sqrt(np.square(x).mean(axis=0))
    size[size < 1e-6] = np.inf
    x /= size
    trust = importance = np.ones(len(y)) if importance is None else importance[known]
    for _ in range(ROUNDS):
        weighted = x * trust[:, None]
        weights = np.linalg.solve(weighted.T @ x + ridge * trust.sum() * np.eye(x.shape[1]), weighted.T @ y)
        errors = np.abs(y - x @ weights)
        trust = importance / np.maximum(errors, _FLOOR * errors.mean() + 1e-12)
    scaled: Floats = weights / size
    return scaled
