"""Logistic regression that gives a sound answer when a class is rare or absent."""

import numpy as np
from sklearn.linear_model import LogisticRegression

from phasecast_edge.arrays import Floats, Mask


def fit_logistic(x: Floats, y: Mask, *, penalty: float = 1.0) -> tuple[Floats, float]:
    """Weights and a bias for the log-odds of `y[n]` given `x[n, inputs]`. `penalty` is on standardised weights."""
    if y.all() or not y.any():
        rate = (y.sum() + 0.5) / (len(y) + 10)
        return np.zeros(x.shape[1]), float(np.log(rate / (1 - rate)))
    mean, spread = x.mean(axis=0), np.where(x.std(axis=0) > 1e-6, x.std(axis=0), np.inf)
    model = LogisticRegression(C=1 / penalty, solver="newton-cholesky").fit((x - mean) / spread, y)
    weights = model.coef_[0] / spread
    return weights, float(model.intercept_[0] - mean @ weights)
