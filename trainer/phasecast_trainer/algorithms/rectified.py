"""Networks of rectified linear units, for many rows and many inputs, where Levenberg-Marquardt is too slow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_trainer.algorithms.network import sigmoid

BATCH = 256
_RBM_STEPS, _RBM_RATE = 200, 0.005
_RATE, _WARM_UP = 3e-3, 30

Slope = Callable[[Floats, Ints], Floats]
"""The derivative of the loss by the outputs, given a batch's outputs and the numbers of its rows."""


@dataclass(frozen=True)
class Rectified:
    """Layer i computes `a @ weights[i] + biases[i]`; all but the last then set what is negative to zero."""

    weights: tuple[Floats, ...]
    biases: tuple[Floats, ...]

    def layer_inputs(self, x: Floats) -> list[Floats]:
        inputs = [x]
        for weights, bias in zip(self.weights[:-1], self.biases[:-1], strict=True):
            inputs.append(np.maximum(inputs[-1] @ weights + bias, 0))
        return inputs

    def gradients(self, x: Floats, slope: Slope, rows: Ints) -> list[Floats]:
        """Of the mean loss, by all the weights and then by all the biases."""
        inputs = self.layer_inputs(x)
        back = slope(inputs[-1] @ self.weights[-1] + self.biases[-1], rows).astype(x.dtype) / len(x)
        by_weights, by_biases = [], []
        for layer in reversed(range(len(inputs))):
            by_weights.append(inputs[layer].T @ back)
            by_biases.append(back.sum(axis=0))
            if layer:
                back = back @ self.weights[layer].T * (inputs[layer] > 0)
        return by_weights[::-1] + by_biases[::-1]


def random_rectified(widths: Sequence[int], rng: np.random.Generator) -> Rectified:
    """Its output starts close to zero."""
    weights = [(rng.normal(size=shape) / np.sqrt(shape[0])).astype(np.float32) for shape in pairwise(widths)]
    weights[-1] *= 0.1
    return Rectified(tuple(weights), tuple(np.zeros(width, np.float32) for width in widths[1:]))


def pretrain_rectified(network: Rectified, x: Floats, rng: np.random.Generator) -> None:
    """Make each hidden layer, in place, an RBM of the one below, by contrastive divergence.

    The machines have Gaussian visible units, which suit standardised inputs, and noisy rectified hidden units.
    """
    for layer, (weights, bias) in enumerate(zip(network.weights[:-1], network.biases[:-1], strict=True)):
        visible_bias = np.zeros(len(weights), np.float32)
        for _ in range(_RBM_STEPS):
            v0 = network.layer_inputs(x[rng.integers(len(x), size=BATCH)])[layer]
            drive = v0 @ weights + bias
            sampled = np.maximum(drive + np.sqrt(sigmoid(drive)) * rng.standard_normal(drive.shape, np.float32), 0)
            v1 = sampled @ weights.T + visible_bias
            h0, h1 = np.maximum(drive, 0), np.maximum(v1 @ weights + bias, 0)
            # Rectified units are unbounded, so the steps must be bounded instead.
            weights += _RBM_RATE * np.clip((v0.T @ h0 - v1.T @ h1) / BATCH, -1, 1)
            bias += _RBM_RATE * np.clip((h0 - h1).mean(axis=0), -1, 1)
            visible_bias += _RBM_RATE * np.clip((v0 - v1).mean(axis=0), -1, 1)


def train_rectified(
    network: Rectified, x: Floats, slope: Slope, rng: np.random.Generator, *, steps: int, noise: Floats, decay: float
) -> None:
    """Train in place by Adam, with weight `decay` and a rate that falls to zero.

    Each batch gets other rows added to it, times `noise[inputs]` and random signs. Rows from one day are much
    alike, and without this the network learns the days by heart.
    """
    parameters = [*network.weights, *network.biases]
    means, squares = ([np.zeros_like(values) for values in parameters] for _ in range(2))
    signed = np.array([noise, -noise], np.float32)
    for step in range(1, steps + 1):
        rows, others = rng.integers(len(x), size=(2, BATCH))
        batch = x[rows] + x[others] * signed[rng.integers(2, size=len(noise)), np.arange(len(noise))]
        gradients = network.gradients(batch, slope, rows)
        rate = _RATE * min(step / _WARM_UP, 1) * (1 - step / steps)
        for values, gradient, mean, square in zip(parameters, gradients, means, squares, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient * gradient - square)
            values -= rate * (mean / (np.sqrt(square) + 1e-8) + (decay * values if values.ndim == 2 else 0))
