"""Learned parts that take arrays or tensors, where the graph is better written apart from the numpy code."""

from typing import Any, cast

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.learning import network as networks
from phasecast_trainer.learning.rbf import RbfNetwork
from phasecast_trainer.tracing.tensor import Tensor


def sigmoid(z: Floats) -> Floats:
    tensor: Any = z
    if isinstance(tensor, Tensor):
        return cast(Floats, tensor.apply("Sigmoid", [tensor], networks.sigmoid(tensor.example)))
    return networks.sigmoid(z)


def affine(x: Floats, weights: Floats, bias: Floats) -> Floats:
    """`x @ weights + bias` for rows `[n, inputs]`, as one node."""
    tensor: Any = x
    if isinstance(tensor, Tensor):
        return cast(Floats, tensor.apply("Gemm", [tensor, weights, bias], tensor.example @ weights + bias))
    return x @ weights + bias


def run_network(network: networks.Network, x: Floats) -> Floats:
    squash = sigmoid if network.activation == "sigmoid" else np.tanh
    for weights, bias in zip(network.weights[:-1], network.biases[:-1], strict=True):
        x = squash(affine(x, weights, bias))
    return affine(x, network.weights[-1], network.biases[-1])


def run_rbf(network: RbfNetwork, x: Floats) -> Floats:
    if not isinstance(cast(Any, x), Tensor):
        return network.predict(x)
    # Differences first: expanding the square would cancel most of float32's digits.
    distances = np.square(x[:, None, :] - network.centres).sum(axis=2)
    return affine(np.exp(distances * -np.square(network.sharpness)), network.weights, network.bias)
