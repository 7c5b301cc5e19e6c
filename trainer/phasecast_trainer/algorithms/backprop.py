"""Plain back-propagation: gradient descent with momentum, which the papers compare their methods with."""

from collections.abc import Iterator

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.algorithms.network import Network

RATE, MOMENTUM, BATCH_ROWS = 0.02, 0.9, 64


def gradient(network: Network, x: Floats, y: Floats) -> Floats:
    """Of half the mean squared error on `x[n, inputs]` and `y[n]`, ordered like `network.parameters()`."""
    return network.gradient(x, lambda outputs: outputs - y[:, None]).parameters()


def backpropagate(network: Network, x: Floats, y: Floats, *, rng: np.random.Generator) -> Iterator[Network]:
    """Yield the network after each pass over the rows in shuffled mini-batches.

    A gradient longer than 1 is cut to that length, so that a wide network cannot diverge at the fixed rate.
    """
    parameters = network.parameters()
    moving, velocity = network.with_parameters(parameters), np.zeros(len(parameters))  # its layers are views
    while True:
        for rows in np.array_split(rng.permutation(len(x)), -(-len(x) // BATCH_ROWS)):
            slope = gradient(moving, x[rows], y[rows])
            velocity = MOMENTUM * velocity - RATE / max(float(np.linalg.norm(slope)), 1.0) * slope
            parameters += velocity
        yield network.with_parameters(parameters.copy())
