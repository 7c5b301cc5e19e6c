"""Exact correlation integrals, counted 64 pairs at a time.

The readings within a radius of one reading are a contiguous run of the sorted series, so the set of
their positions is the difference of two running sets, each held as bits. Vectors i and j are close in
m + 1 dimensions when, in m dimensions, both (i, j) and (i + 1, j + 1) are: one shift and one AND.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from phasecast_edge.arrays import Floats, Ints

# Sets of positions, as [word, ...]. With w words, position j is bit j // w of word j % w.
Bits = NDArray[np.uint64]

TIE = 1e-9  # rounded readings can lie exactly one radius apart, and must count in any unit


def correlation_integrals(series: Floats, radii: Sequence[float], top_dimension: int) -> Floats:
    """C(m, r) of each standardised row of `series[count, n]`, as `[m - 1, radius, count]`.

    C is the share of pairs of vectors, embedded with lag 1, that are within r in the sup norm. Rows must be
    longer than `top_dimension`. Memory is a few times count x n x n / 8 bytes.
    """
    count, n = series.shape
    apart = np.ptp(series) + 2 * max(radii)  # lifts each row clear of the last, so that one sort serves them all
    lifted = (series + apart * np.arange(count)[:, None]).ravel()
    order = np.argsort(lifted)
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    ordered, below = lifted[order], _running_sets(order % n, n)
    integrals = np.empty((top_dimension, len(radii), count))
    for column, radius in enumerate(radii):
        low = np.searchsorted(ordered, ordered - (radius + TIE))[ranks]
        high = np.searchsorted(ordered, ordered + (radius + TIE))[ranks]
        close = (below.take(high, axis=1) ^ below.take(low, axis=1)).reshape(-1, count, n)
        for row in range(top_dimension):
            close = _one_dimension_up(close) if row else close
            vectors = n - row  # each is close to itself, and every pair appears twice
            pairs = np.bitwise_count(close).sum(axis=0, dtype=np.int32).sum(axis=1) - vectors
            integrals[row, column] = pairs / (vectors * (vectors - 1))
    return integrals


def _running_sets(positions: Ints, n: int) -> Bits:
    """Column k is the XOR of the first k positions, so the XOR of two columns is the set between them."""
    words = -(-n // 64)
    single = np.zeros((words, len(positions) + 1), np.uint64)
    single[positions % words, np.arange(1, len(positions) + 1)] = np.uint64(1) << (positions // words).astype(np.uint64)
    return np.bitwise_xor.accumulate(single, axis=1)


def _one_dimension_up(close: Bits) -> Bits:
    successors: Bits = np.concatenate([close[1:, :, 1:], close[:1, :, 1:] >> np.uint64(1)])
    successors &= close[:, :, :-1]
    return successors
