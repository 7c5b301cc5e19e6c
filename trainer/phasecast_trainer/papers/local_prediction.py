"""Local prediction: what followed the nearest past delay vectors will follow this one."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.tracing.neighbours import nearest_rows

_DECIMALS = 4
_LEAST_WEIGHT = 1e-3


@dataclass(frozen=True)
class Library:
    """Distinct delay vectors, newest value first and standardised, and what followed each as `[rows, horizon]`."""

    mean: float
    deviation: float
    vectors: Floats
    successors: Floats

    @classmethod
    def of(cls, vectors: Floats, successors: Floats) -> "Library":
        """Equal vectors are merged, or a search among them could pick any and forecast differently each time."""
        mean, deviation = float(vectors.mean()), max(float(vectors.std()), 1e-3)
        distinct, groups = np.unique(((vectors - mean) / deviation).round(_DECIMALS), axis=0, return_inverse=True)
        sums = np.zeros((len(distinct), successors.shape[1]))
        np.add.at(sums, groups.ravel(), successors)
        return cls(mean, deviation, distinct, sums / np.bincount(groups.ravel())[:, None])


@dataclass(frozen=True)
class LocalPredictor:
    """The weighted mean of the neighbours' successors or, given a `ridge`, a weighted linear fit to them."""

    library: Library
    neighbours: int
    ridge: float | None

    def predict(self, vectors: Floats) -> Floats:
        """From `[batch, dimension]` to `[batch, horizon]`."""
        library = self.library
        query, count = (vectors - library.mean) / library.deviation, min(self.neighbours, len(library.vectors))
        near, successors = nearest_rows(query, library.vectors, count, (library.vectors, library.successors))
        offsets = near - query[:, None, :]
        weights = neighbour_weights(np.sqrt(np.square(offsets).sum(axis=2, keepdims=True)))
        if self.ridge is not None:
            weights = linear_fit_weights(offsets, weights, self.ridge)
        forecast: Floats = (weights.transpose(0, 2, 1) @ successors)[:, 0]
        return forecast


def neighbour_weights(distances: Floats) -> Floats:
    """exp(-(d - d_min)) along axis 1, less the farthest one's, and scaled to sum to 1.

    A neighbour has then faded out by the time that another replaces it, so rounding cannot make a forecast jump.
    """
    weights = np.exp(distances.min(axis=1, keepdims=True) - distances)
    weights = weights - weights.min(axis=1, keepdims=True)
    weights = weights + np.maximum(_LEAST_WEIGHT - weights.sum(axis=1, keepdims=True), 0.0)  # if all are as near
    shares: Floats = weights / weights.sum(axis=1, keepdims=True)
    return shares


def linear_fit_weights(offsets: Floats, weights: Floats, ridge: float) -> Floats:
    """The weights `[batch, k, 1]` whose mean of any targets is their weighted ridge regression at the query.

    `offsets[batch, k, dimension]` are the neighbours less the query. One solve then serves the whole horizon.
    """
    centre = weights.transpose(0, 2, 1) @ offsets
    centred = offsets - centre
    spread = (centred * weights).transpose(0, 2, 1) @ centred + ridge * np.eye(offsets.shape[2])
    tilted: Floats = weights * (1 - centred @ solve(spread, centre.transpose(0, 2, 1)))
    return tilted


def solve(matrices: Floats, sides: Floats) -> Floats:
    """Gauss-Jordan elimination of positive definite `[batch, n, n]` against `[batch, n, 1]`. ONNX has no solver."""
    size = matrices.shape[1]
    system = np.concatenate([matrices, sides], axis=2)
    for pivot, unit in enumerate(np.eye(size)):
        row = system[:, [pivot]]
        system = system - (system[:, :, [pivot]] - unit[:, None]) * (row / row[:, :, [pivot]])
    return system[:, :, [size]]
