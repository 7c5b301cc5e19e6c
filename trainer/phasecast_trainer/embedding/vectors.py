"""Delay vectors, and their nearest neighbours."""

from dataclasses import dataclass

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
    return (unit - float(unit.mean())) / float(unit.std())


def nearest_neighbours(vectors: Floats, rows: Ints, theiler: int, *, norm: float = np.inf) -> Ints:
    """For each of `rows`, the index of its nearest neighbour among standardised `vectors`, or -1 for none.

    Vectors within `theiler` steps are the same stretch of the orbit and do not count. Nor do those that
    coincide with the row, as rounded readings often do. The search holds each distinct vector once, so a
    meter that was stuck for weeks does not slow it.
    """
    neighbours = np.full(len(rows), -1)
    if len(vectors) == 0:
        return neighbours
    cells = np.rint(vectors / COINCIDENT)  # whole numbers, so that ties fall the same way in any unit
    repeats = _Repeats.among(cells)
    tree = KDTree(cells[repeats.order[repeats.starts]])
    pending, count = np.arange(len(rows)), 4
    while len(pending):
        count = min(count, tree.n)
        for part in np.array_split(pending, -(-len(pending) * count // MAX_CANDIDATES)):
            distance, groups = (a.reshape(-1, count) for a in tree.query(cells[rows[part]], k=count, p=norm))
            candidates = repeats.member_apart(groups, rows[part, None], theiler)
            candidates[distance <= 1] = -1
            neighbours[part] = candidates[np.arange(len(part)), (candidates >= 0).argmax(axis=1)]
        if count == tree.n:
            break
        pending, count = pending[neighbours[pending] < 0], 4 * count
    return neighbours


@dataclass(frozen=True)
class _Repeats:
    """Rows grouped by equal vector: group g is `order[starts[g]:][:sizes[g]]`, in time order."""

    order: Ints
    starts: Ints
    sizes: Ints

    @staticmethod
    def among(vectors: Floats) -> "_Repeats":
        order = np.lexsort(vectors.T)
        starts = np.flatnonzero(np.r_[True, np.diff(vectors[order], axis=0).any(axis=1)])
        return _Repeats(order, starts, np.diff(starts, append=len(order)))

    def member_apart(self, groups: Ints, rows: Ints, theiler: int) -> Ints:
        """A member of each group that is more than `theiler` steps from the row, or -1.

        Rows take different members where they can. If all took the first, a few readings would stand for
        the whole of a coarsely rounded series, and their luck would look like structure.
        """
        starts, sizes = self.starts[groups], self.sizes[groups]
        chosen = np.full(groups.shape, -1)
        for place in (0, sizes - 1, rows % sizes):
            member = self.order[starts + place]
            chosen = np.where(np.abs(member - rows) > theiler, member, chosen)
        return chosen
