"""Training by Adam, for many rows and many inputs, where Levenberg-Marquardt is too slow."""

from collections.abc import Callable
from functools import partial

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_trainer.algorithms.network import Network

BATCH = 256
_RATE, _WARM_UP = 3e-3, 30

Slope = Callable[[Ints, Floats], Floats]
"""The derivative of the loss by the outputs, given the numbers of a batch's rows and their outputs."""


def train_adam(
    network: Network, x: Floats, slope: Slope, rng: np.random.Generator, *, steps: int, noise: Floats, decay: float
) -> None:
    """Train in place, with weight `decay` and a rate that falls to zero.

    Each batch gets other rows added to it, times `noise[inputs]` and random signs. Rows from one day are much
    alike, and without this the network learns the days by heart.
    """
    parameters = [*network.weights, *network.biases]
    means, squares = ([np.zeros_like(values) for values in parameters] for _ in range(2))
    signed = np.array([noise, -noise], np.float32)
    for step in range(1, steps + 1):
        rows, others = rng.integers(len(x), size=(2, BATCH))
        batch = x[rows] + x[others] * signed[rng.integers(2, size=len(noise)), np.arange(len(noise))]
        derivative = network.gradient(batch, partial(slope, rows))
        gradients = [*derivative.weights, *derivative.biases]
        rate = _RATE * min(step / _WARM_UP, 1) * (1 - step / steps)
        for values, gradient, mean, square in zip(parameters, gradients, means, squares, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient * gradient - square)
            values -= rate * (mean / (np.sqrt(square) + 1e-8) + (decay * values if values.ndim == 2 else 0))
