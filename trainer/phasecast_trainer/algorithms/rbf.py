"""A Gaussian radial basis function (RBF) network with self-organised centres."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

from phasecast_edge.arrays import Floats
from phasecast_trainer.algorithms.sampling import spread_indices

RIDGE = 1e-7  # less fits load slightly better, with weights so large that float32 loses digits adding them up
WIDTH = 1.0
MAX_CLUSTERED_ROWS = 8192
MAX_FITTED_ROWS = 65536


def squared_distances(x: Floats, centres: Floats) -> Floats:
    """`[n, k]`, by one matrix product. Rows far from zero beside their spread lose digits, so scale them first."""
    squares: Floats = np.square(x).sum(axis=1)[:, None] - 2 * x @ centres.T + np.square(centres).sum(axis=1)
    return squares


def responses(
    x: Floats, centres: Floats, sharpness: Floats, squares: Callable[[Floats, Floats], Floats] = squared_distances
) -> Floats:
    """Each unit's response exp(-(sharpness |x - centre|)^2) to each row, as `[n, k]`."""
    gaussian: Floats = np.exp(squares(x, centres) * -np.square(sharpness))
    return gaussian


@dataclass(frozen=True)
class RbfNetwork:
    """`centres[k, inputs]`, `sharpness[k]`, and a linear output of `weights[k, outputs]` and `bias[outputs]`."""

    centres: Floats
    sharpness: Floats
    weights: Floats
    bias: Floats

    def predict(self, x: Floats) -> Floats:
        """Map rows `[n, inputs]` to `[n, outputs]`. Far from every centre the answer is the bias."""
        return responses(x, self.centres, self.sharpness) @ self.weights + self.bias


def fit_rbf(
    x: Floats, y: Floats, units: int, rng: np.random.Generator, *, ridge: float = RIDGE, width: float = WIDTH
) -> RbfNetwork:
    """Place centres among `x[n, inputs]` by k-means, then fit the output to `y[n, outputs]`.

    A unit's response falls to 1/e at `width` times the root mean square distance from its centre to the
    data, so the load's unit does not matter and outlying centres reach further. There are fewer than
    `units` centres when there are fewer distinct rows.
    """
    sample = x[spread_indices(len(x), MAX_CLUSTERED_ROWS)].astype(np.float64)
    centres = place_centres(sample, units, rng)
    if len(centres) == 1 and not np.ptp(sample, axis=0).any():
        return fit_output(centres, np.zeros(1), x, y, ridge=ridge)
    reach = np.sqrt(squared_distances(sample, centres).mean(axis=0))
    return fit_output(centres, 1 / (width * reach), x, y, ridge=ridge)


def fit_output(centres: Floats, sharpness: Floats, x: Floats, y: Floats, *, ridge: float = RIDGE) -> RbfNetwork:
    """The network on these units that minimises mean squared error plus `ridge` times its squared weights."""
    if y.ndim != 2 or len(y) != len(x) or ridge <= 0:
        raise ValueError(f"needs y as [rows, outputs] and a positive ridge; got x {x.shape}, y {y.shape}, {ridge}")
    rows = spread_indices(len(x), MAX_FITTED_ROWS)
    hidden, targets = responses(x[rows].astype(np.float64), centres, sharpness), y[rows]
    mean_response, mean_target = hidden.mean(axis=0), targets.mean(axis=0, dtype=np.float64)
    hidden -= mean_response  # centring leaves the bias out of the penalty
    gram = hidden.T @ hidden + ridge * len(rows) * np.eye(len(centres))
    weights = np.linalg.solve(gram, hidden.T @ (targets - mean_target))
    return RbfNetwork(centres, sharpness, weights, mean_target - mean_response @ weights)


def place_centres(x: Floats, units: int, rng: np.random.Generator) -> Floats:
    # Rows that differ only by rounding are one row to k-means, which would warn and repeat a centre.
    scaled = (x - x[0]) / (np.ptp(x, axis=0).max() or 1.0)
    distinct = np.unique(scaled.round(6), axis=0, return_index=True)[1]
    if len(distinct) <= units:
        return x[distinct].astype(np.float64)
    means = KMeans(units, n_init=1, max_iter=50, random_state=int(rng.integers(2**31)))
    with threadpool_limits(1):  # threads add up their sums in any order, and the seed must decide the result
        centres: Floats = means.fit(x.astype(np.float64)).cluster_centers_
    return centres
