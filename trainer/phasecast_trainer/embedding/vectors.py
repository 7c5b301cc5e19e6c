"""Delay vectors, and their nearest neighbours."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import KDTree

from phasecast_edge.arrays import Floats, Ints

COINCIDENT = 1e-9
MAX_CANDIDATES = 2**20


def delay_vectors(x: Floats, delay: int, dimension: int) -> Floats:
    """A read-only view whose row i is x[i], x[i + delay], ..., x[i + (dimension - 1) delay]: oldest first.

    A series too short for one vector gives no rows.
    """
    if delay < 1 or dimension < 1:
        raise ValueError(f"delay and dimension must be at least 1; got {delay} and {dimension}")
    span = (dimension - 1) * delay + 1
    if len(x) < span:
        return np.empty((0, dimension), x.dtype)
    return sliding_window_view(x, span)[:, ::delay]


def standardised(x: Floats) -> Floats:
    """The series with mean 0 and standard deviation 1; all zeros if it is constant."""
    values = np.asarray(x, dtype=np.float64)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise ValueError("needs a one-dimensional series of finite values; fill its gaps first")
    if len(values) == 0 or np.ptp(values) == 0:
        return np.zeros(len(values))
    unit: Floats = (values - values.min()) / np.ptp(values)  # so that squares neither overflow nor vanish
    return (unit - unit.mean()) / unit.std()


def nearest_neighbours(vectors: Floats, rows: Ints, theiler: int, *, norm: float = np.inf) -> Ints:
    """For each of `rows`, the index of its nearest neighbour among standardised `vectors`, or -1 for none.

    Vectors within `theiler` steps are the same stretch of the orbit and do not count. Nor do those that
    coincide with the row, as rounded readings often do. The tree holds each distinct vector once, so a
    meter stuck for weeks costs nothing; it stands for its first occurrence, or its last if that is too close.
    """
    if len(vectors) == 0:
        return np.full(len(rows), -1)
    first, last = _occurrences(vectors)
    tree = KDTree(vectors[first])
    neighbours = np.full(len(rows), -1)
    pending, count = np.arange(len(rows)), 4
    while len(pending):
        count = min(count, len(first))
        for part in np.array_split(pending, -(-len(pending) * count // MAX_CANDIDATES)):
            own = rows[part, None]
            distance, found = (a.reshape(-1, count) for a in tree.query(vectors[rows[part]], k=count, p=norm))
            candidates = np.where(np.abs(first[found] - own) > theiler, first[found], last[found])
            allowed = (np.abs(candidates - own) > theiler) & (distance > COINCIDENT)
            nearest = candidates[np.arange(len(part)), allowed.argmax(axis=1)]
            neighbours[part] = np.where(allowed.any(axis=1), nearest, -1)
        if count == len(first):
            break
        pending, count = pending[neighbours[pending] < 0], 4 * count
    return neighbours


def _occurrences(vectors: Floats) -> tuple[Ints, Ints]:
    """The first and the last row at which each distinct vector occurs."""
    cells = np.rint(vectors / COINCIDENT)
    order = np.lexsort(cells.T)
    changes = np.diff(cells[order], axis=0).any(axis=1)
    return order[np.r_[True, changes]], order[np.r_[changes, True]]
