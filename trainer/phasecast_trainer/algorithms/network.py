"""A feed-forward network with a linear last layer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from phasecast_edge.arrays import Floats

Activation = Literal["sigmoid", "tanh", "rectified"]


def sigmoid(z: Floats) -> Floats:
    """The logistic function, written through tanh so that it cannot overflow."""
    squashed: Floats = 0.5 + 0.5 * np.tanh(0.5 * z)
    return squashed


def rectify(z: Floats) -> Floats:
    return np.maximum(z, 0)


ACTIVATIONS: dict[Activation, Callable[[Floats], Floats]] = {"sigmoid": sigmoid, "tanh": np.tanh, "rectified": rectify}


@dataclass(frozen=True)
class Network:
    """Layer i computes `a @ weights[i] + biases[i]`; all but the last then apply the activation."""

    weights: tuple[Floats, ...]
    biases: tuple[Floats, ...]
    activation: Activation

    @property
    def widths(self) -> tuple[int, ...]:
        """The size of every layer, input and output included."""
        return (self.weights[0].shape[0], *(w.shape[1] for w in self.weights))

    def predict(self, x: Floats) -> Floats:
        """Map rows `[n, inputs]` to `[n, outputs]`."""
        return self.layer_inputs(x)[-1] @ self.weights[-1] + self.biases[-1]

    def layer_inputs(self, x: Floats) -> list[Floats]:
        """What each layer is fed: `x` itself, then the values of every hidden layer."""
        inputs = [x]
        for weights, bias in zip(self.weights[:-1], self.biases[:-1], strict=True):
            inputs.append(ACTIVATIONS[self.activation](inputs[-1] @ weights + bias))
        return inputs

    def slope(self, hidden: Floats) -> Floats:
        """The activation's derivative, given the values it produced."""
        if self.activation == "rectified":
            return np.sign(hidden)
        return hidden * (1 - hidden) if self.activation == "sigmoid" else 1 - hidden * hidden

    def gradient(self, x: Floats, by_outputs: Callable[[Floats], Floats]) -> "Network":
        """The derivative of the mean loss on `x` by each weight and bias, held as a network of this shape.

        `by_outputs` takes the outputs `[n, outputs]` to the derivative of each row's loss by them.
        """
        inputs = self.layer_inputs(x)
        blame = by_outputs(inputs[-1] @ self.weights[-1] + self.biases[-1]).astype(x.dtype) / len(x)
        weights, biases = [], []
        for layer in reversed(range(len(inputs))):
            weights.append(inputs[layer].T @ blame)
            biases.append(blame.sum(axis=0))
            if layer:
                blame = blame @ self.weights[layer].T * self.slope(inputs[layer])
        return Network(tuple(weights[::-1]), tuple(biases[::-1]), self.activation)

    def parameters(self) -> Floats:
        """Every parameter in one vector: layer by layer, the weights row by row and then the biases."""
        return np.concatenate([np.vstack(layer).ravel() for layer in zip(self.weights, self.biases, strict=True)])

    def with_parameters(self, parameters: Floats) -> "Network":
        """A network of this shape that holds `parameters`, ordered as `parameters()` orders them."""
        ends = np.cumsum([w.size + w.shape[1] for w in self.weights])
        parts = np.split(parameters, ends[:-1])
        layers = [part.reshape(-1, width) for part, width in zip(parts, self.widths[1:], strict=True)]
        return Network(tuple(a[:-1] for a in layers), tuple(a[-1] for a in layers), self.activation)


def random_network(widths: Sequence[int], activation: Activation, rng: np.random.Generator) -> Network:
    """An untrained network whose units start on the steep part of their curve, for inputs of about unit size.

    For tanh the weights follow Glorot's rule. A sigmoid is a quarter as steep and centred on one half, so its
    weights are four times as large and its biases cancel that half. A rectified network is meant for many rows, so
    it is single precision; its output starts close to zero.
    """
    if len(widths) < 2 or min(widths) < 1:
        raise ValueError(f"a network needs an input and an output layer, and a unit in every layer; got {widths}")
    if activation == "rectified":
        single = [(rng.normal(size=shape) / np.sqrt(shape[0])).astype(np.float32) for shape in pairwise(widths)]
        single[-1] *= 0.1
        return Network(tuple(single), tuple(np.zeros(width, np.float32) for width in widths[1:]), activation)
    weights = [rng.uniform(-1, 1, shape) * np.sqrt(6 / sum(shape)) for shape in pairwise(widths)]
    if activation == "tanh":
        return Network(tuple(weights), tuple(np.zeros(width) for width in widths[1:]), activation)
    weights[:-1] = [4 * w for w in weights[:-1]]
    return Network(tuple(weights), tuple(-0.5 * w.sum(axis=0) for w in weights), activation)
