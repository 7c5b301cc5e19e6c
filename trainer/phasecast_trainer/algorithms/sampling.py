"""Bounding the cost of a long series without favouring any part of it."""

import numpy as np

from phasecast_edge.arrays import Ints

GOLDEN_RATIO = (1 + 5**0.5) / 2


def spread_indices(count: int, limit: int) -> Ints:
    """At most `limit` increasing indices out of `range(count)`, one from each of `limit` equal stretches.

    A fixed stride can fall in step with the daily cycle and see only a few times of day, so the place
    within each stretch advances by the golden ratio, which falls in step with nothing.
    """
    if count <= limit:
        return np.arange(count)
    edges = np.arange(limit + 1) * count // limit
    places = np.arange(limit) * GOLDEN_RATIO % 1
    indices: Ints = edges[:-1] + (places * np.diff(edges)).astype(np.int64)
    return indices
