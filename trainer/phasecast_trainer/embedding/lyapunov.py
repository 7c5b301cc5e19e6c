"""The largest Lyapunov exponent: how fast neighbouring states drift apart, in natural logarithms per step.

A positive exponent does not show chaos, since noise gives one too. It means something only beside the exponents of
surrogates. Both methods give NaN for a series that is constant, or too short to have neighbours.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from phasecast_edge.arrays import Floats, Ints
from phasecast_trainer.algorithms.sampling import spread_indices
from phasecast_trainer.embedding.vectors import COINCIDENT, delay_vectors, nearest_neighbours, standardised

MAX_POINTS = 50_000
MAX_PAIRS = 2000
MIN_PAIRS = 10
CANDIDATES = 16
MAX_SEARCHED = 256


@dataclass(frozen=True)
class Divergence:
    """`curve[k]` is the mean logarithm of the neighbours' distance after k steps. `exponent` is its slope."""

    exponent: float
    curve: Floats


def rosenstein(x: Floats, delay: int, dimension: int, theiler: int, fit: tuple[int, int]) -> Divergence:
    """Follow many pairs of nearest neighbours, and fit a line to their divergence from step `fit[0]` to `fit[1]`.

    Neighbours are more than `theiler` steps apart in time. The fit must end before the curve levels off at the size
    of the attractor. At most 2000 pairs are followed, spread over the newest 50,000 points.
    """
    first, last = fit
    if not 0 <= first < last:
        raise ValueError(f"fit needs a first step of 0 or more and a later last step; got {fit}")
    z = standardised(x[-MAX_POINTS:])
    vectors = delay_vectors(z, delay, dimension)[:-last]
    rows = spread_indices(len(vectors), MAX_PAIRS)
    neighbours = nearest_neighbours(vectors, rows, theiler, norm=2)
    rows, neighbours = rows[neighbours >= 0], neighbours[neighbours >= 0]
    if len(rows) < MIN_PAIRS:
        return Divergence(math.nan, np.full(last + 1, np.nan))
    futures = delay_vectors(z, 1, last + 1)
    squares = np.zeros((len(rows), last + 1))
    for lag in delay * np.arange(dimension):
        squares += (futures[rows + lag] - futures[neighbours + lag]) ** 2
    apart = squares > COINCIDENT**2  # rounded readings can meet exactly, and that has no logarithm
    counts = apart.sum(axis=0)
    curve = np.log(np.where(apart, squares, 1)).sum(axis=0) / np.where(counts, 2 * counts, np.nan)
    steps = np.arange(first, last + 1) - (first + last) / 2
    return Divergence(float(steps @ curve[first:] / (steps @ steps)), curve)


def wolf(x: Floats, delay: int, dimension: int, theiler: int, evolve: int) -> float:
    """Follow the orbit itself with one neighbour at a time, and average the growth of their distance.

    After every `evolve` steps the neighbour is replaced by the close point that lies most nearly in the same
    direction, which keeps the pair along the most unstable one. The newest 2000 such stretches are followed.
    """
    if evolve < 1:
        raise ValueError(f"evolve must be at least 1; got {evolve}")
    vectors = delay_vectors(standardised(x[-MAX_POINTS:]), delay, dimension)
    rows = np.arange(0, len(vectors) - evolve, evolve)[-MAX_PAIRS:]
    if len(rows) < MIN_PAIRS:
        return math.nan
    growths, direction = [], np.zeros(dimension)
    for row, close in zip(rows, _close_points(vectors[:-evolve], rows, theiler), strict=True):
        if len(close):
            offsets = vectors[close] - vectors[row]
            distances = np.linalg.norm(offsets, axis=1)
            best = (np.abs(offsets @ direction) / distances).argmax()  # the nearest, while there is no direction
            direction = vectors[close[best] + evolve] - vectors[row + evolve]
            if (distance := math.hypot(*direction)) > COINCIDENT:
                growths.append(math.log(distance / distances[best]))
    return sum(growths) / (len(growths) * evolve) if len(growths) >= MIN_PAIRS else math.nan


def _close_points(vectors: Floats, rows: Ints, theiler: int) -> list[Ints]:
    """For each row its nearest few distinct vectors, nearest first, from other stretches of the orbit."""
    distinct = np.unique(np.rint(vectors / COINCIDENT), axis=0, return_index=True)[1]
    count = min(CANDIDATES + 2 * theiler + 1, MAX_SEARCHED, len(distinct))
    distances, found = (a.reshape(-1, count) for a in KDTree(vectors[distinct]).query(vectors[rows], k=count))
    points = distinct[found]
    usable = (np.abs(points - rows[:, None]) > theiler) & (distances > COINCIDENT)
    return [close[keep][:CANDIDATES] for close, keep in zip(points, usable, strict=True)]
