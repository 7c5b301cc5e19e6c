"""Learned parts that take arrays or tensors, where the graph is better written apart from the numpy code."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.algorithms import network as networks
from phasecast_trainer.algorithms.rbf import RbfNetwork, responses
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


def as_product(function: Callable[..., Floats], *parts: Floats) -> Floats:
    """`function(*parts)`, as one matrix product in the graph, however many steps the function takes.

    It must be affine along the last axis, with the same weights in every row. Only its constant may vary by row.
    """
    if not isinstance(cast(Any, parts[0]), Tensor):
        return function(*parts)
    *edges, width = np.cumsum([part.shape[-1] for part in parts])
    units = np.moveaxis(np.tile(np.eye(width + 1, width), (*parts[0].shape[1:-1], 1, 1)), -2, 0)  # the last is 0
    results = function(*np.split(units, edges, axis=-1))
    weights, bias = (results[:-1] - results[-1]).reshape(width, -1, results.shape[-1])[:, 0], results[-1]
    probe = np.random.default_rng(0).normal(size=units[:1].shape)
    if not np.allclose(function(*np.split(probe, edges, axis=-1)), probe @ weights + bias):
        raise TypeError("a function that is not the same affine map in every row cannot be traced to one product")
    joined = np.concatenate(parts, axis=-1) if edges else parts[0]
    if bias.ndim == 1:
        return affine(joined, weights, bias)
    product: Floats = joined @ weights
    return product + bias if bias.any() else product


def run_network(network: networks.Network, x: Floats) -> Floats:
    squash = sigmoid if network.activation == "sigmoid" else networks.ACTIVATIONS[network.activation]
    for weights, bias in zip(network.weights[:-1], network.biases[:-1], strict=True):
        x = squash(affine(x, weights, bias))
    return affine(x, network.weights[-1], network.biases[-1])


def run_rbf(network: RbfNetwork, x: Floats) -> Floats:
    if not isinstance(cast(Any, x), Tensor):
        return network.predict(x)
    return affine(responses(x, network.centres, network.sharpness, _from_differences), network.weights, network.bias)


def _from_differences(x: Floats, centres: Floats) -> Floats:
    """Squared distances for the graph, where expanding the square would cancel most of float32's digits."""
    squares: Floats = np.square(x[:, None, :] - centres).sum(axis=2)
    return squares
