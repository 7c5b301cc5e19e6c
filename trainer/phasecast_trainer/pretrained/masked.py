"""Small traceable steps on arrays whose missing values are marked by a weight of 0."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from phasecast_edge.arrays import Floats


def constant(values: ArrayLike) -> Floats:
    """In single precision, so that it leaves the precision of the data as it is."""
    return np.asarray(values, np.float32)


def beside(values: ArrayLike, like: Floats) -> Floats:
    """A constant, broadcast with `like`, so that it has a batch axis and can be joined to data."""
    return like * 0 + constant(values)


def shares(weights: Floats, axis: int) -> Floats:
    """Weights that add up to 1, or to 0 where nothing is known."""
    result: Floats = weights / (weights.sum(axis, keepdims=True) + 1e-6)
    return result


def mean_size(values: Floats, known: Floats) -> Floats:
    """The mean absolute value along the last axis, which is kept."""
    last = len(values.shape) - 1
    result: Floats = (np.abs(values) * known).sum(last, keepdims=True) / (known.sum(last, keepdims=True) + 1e-6)
    return result


def squash(values: Floats) -> Floats:
    """Unchanged near 0, and never beyond 3."""
    result: Floats = values / (abs(values) / 3 + 1)
    return result


def log_size(sizes: Floats) -> Floats:
    result: Floats = np.log(sizes + 0.03) / 1.5
    return result


def stack(parts: Sequence[Floats], axis: int) -> Floats:
    """Along a new axis, in no more steps for many parts than for two."""
    shape = parts[0].shape
    if axis == len(shape):
        return stack(parts, axis - 1).transpose(*range(axis - 1), axis, axis - 1)
    return np.concatenate(parts, axis).reshape(-1, *shape[1:axis], len(parts), *shape[axis:])


def unlikeness(kind: Floats, other: Floats) -> Floats:
    """0 for days of one kind, and 1 for a working day against a Sunday or a holiday."""
    result: Floats = np.abs(np.minimum(kind, 1) - np.minimum(other, 1))
    return result


def likeness(unlike: Floats, days_back: Floats) -> Floats:
    """The weight of a past day in what is usual."""
    result: Floats = np.square(1.1 - unlike) / constant(1 + days_back / 7)
    return result
