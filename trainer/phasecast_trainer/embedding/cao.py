"""Cao's method: the dimension past which neighbours stay neighbours."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.algorithms.sampling import spread_indices
from phasecast_trainer.embedding.vectors import delay_vectors, nearest_neighbours, standardised

SATURATED = 0.85
NOISE_BAND = 0.1
CHANCE = 5.0  # over the root of the number of pairs: about four standard errors of E2 on noise
FALLBACK_DIMENSION = 6
MAX_POINTS = 50_000
MAX_QUERIES = 4000
MIN_PAIRS = 10
MIN_DISTINCT = 100


@dataclass(frozen=True)
class DimensionChoice:
    """`e1[i]` and `e2[i]` belong to dimension i + 1, and are NaN where there were too few neighbours to tell.

    `deterministic` says that E2 strayed from 1, as it does not for independent noise; it is no proof of
    chaos. Unless `found`, the dimension is a default.
    """

    dimension: int
    e1: Floats
    e2: Floats
    found: bool
    deterministic: bool


def choose_dimension(x: Floats, delay: int, max_dimension: int = 10) -> DimensionChoice:
    """The first dimension at which E1 reaches 0.85.

    It is 6 where there is none, where the series looks like noise, or where it is too coarsely rounded to tell.
    """
    e1, e2 = cao_curves(x, delay, max_dimension)
    # On a short series E2 wanders further than the usual band by chance alone.
    pairs = max(1, len(x) - (max_dimension + 1) * delay)
    deterministic = bool((np.abs(e2 - 1) > max(NOISE_BAND, CHANCE / np.sqrt(pairs))).any())
    saturated = (np.flatnonzero(e1 >= SATURATED) + 1).tolist()
    found = deterministic and len(saturated) > 0 and _resolved(x, delay, saturated[0])
    dimension = saturated[0] if found else min(FALLBACK_DIMENSION, max_dimension)
    return DimensionChoice(dimension, e1, e2, found, deterministic)


def cao_curves(x: Floats, delay: int, max_dimension: int = 10) -> tuple[Floats, Floats]:
    """E1 and E2 for dimensions 1 to `max_dimension`, from the newest 50,000 points at most.

    In too few dimensions, points are neighbours only by projection and fly apart when a coordinate is
    added. E(m) is the mean factor by which they do, and E1(m) = E(m + 1) / E(m) levels off near 1 once m is
    enough. E2 is the same ratio for the gap in the added coordinate alone, and stays at 1 for noise.
    """
    if max_dimension < 1:
        raise ValueError(f"max_dimension must be at least 1; got {max_dimension}")
    z = standardised(x[-MAX_POINTS:])
    means = np.array([_separation(z, delay, dimension) for dimension in range(1, max_dimension + 2)])
    ratios = means[1:] / np.where(means[:-1] > 0, means[:-1], np.nan)
    return ratios[:, 0], ratios[:, 1]


def _resolved(x: Floats, delay: int, dimension: int) -> bool:
    """Among a few distinct vectors every neighbour is one rounding step away, and E1 is near 1 for that reason."""
    return len(np.unique(delay_vectors(x[-MAX_POINTS:], delay, dimension), axis=0)) >= MIN_DISTINCT


def _separation(z: Floats, delay: int, dimension: int) -> tuple[float, float]:
    """E and E* at one dimension. Neighbours lie more than one delay apart in time."""
    extended = delay_vectors(z, delay, dimension + 1)
    rows = spread_indices(len(extended), MAX_QUERIES)
    neighbours = nearest_neighbours(extended[:, :-1], rows, theiler=delay)
    paired = neighbours >= 0
    if paired.sum() < MIN_PAIRS:
        return np.nan, np.nan
    gaps = np.abs(extended[rows[paired]] - extended[neighbours[paired]])
    return float(np.mean(gaps.max(axis=1) / gaps[:, :-1].max(axis=1))), float(gaps[:, -1].mean())
