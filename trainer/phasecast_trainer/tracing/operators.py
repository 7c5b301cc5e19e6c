"""Operations on arrays or tensors that numpy has no traceable spelling for, but ONNX has a fast operator."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any, cast

import numpy as np
from scipy.linalg import block_diag
from scipy.ndimage import maximum_filter1d
from sklearn.ensemble import HistGradientBoostingRegressor

from phasecast_edge.arrays import Floats, Ints
from phasecast_trainer.algorithms.network import Network
from phasecast_trainer.tracing.blocks import run_network
from phasecast_trainer.tracing.tensor import Tensor
from phasecast_trainer.tracing.trees import graded, tree_attributes


def ascending(x: Floats) -> Floats:
    """Sorted along the last axis. A median, and the mean distance from it, are then weighted sums."""
    tensor: Any = x
    if not isinstance(tensor, Tensor):
        return np.sort(x)
    name = tensor.graph.node("TopK", [tensor.name, tensor.graph.integers(x.shape[-1:])], outputs=2, largest=0)[0]
    return cast(Floats, Tensor(tensor.graph, name, np.sort(tensor.example)))


def softmax(x: Floats) -> Floats:
    """Along the last axis."""
    tensor: Any = x
    if isinstance(tensor, Tensor):
        return cast(Floats, tensor.apply("Softmax", [tensor], softmax(tensor.example)))
    powers = np.exp(x - x.max(axis=-1, keepdims=True))
    return cast(Floats, powers / powers.sum(axis=-1, keepdims=True))


def ramp(x: Floats, slope: float, offset: float) -> Floats:
    """`x * slope + offset`, kept from 0 to 1."""
    tensor: Any = x
    if not isinstance(tensor, Tensor):
        return np.clip(x * slope + offset, 0, 1)
    example = ramp(tensor.example, slope, offset)
    return cast(Floats, tensor.apply("HardSigmoid", [tensor], example, alpha=float(slope), beta=float(offset)))


def sliding_max(x: Floats, reach: int) -> Floats:
    """For `[batch, curves, places]`: the greatest value within `reach` places on either side."""
    tensor: Any = x
    if not isinstance(tensor, Tensor):
        return cast(Floats, maximum_filter1d(x, 2 * reach + 1, mode="nearest"))
    example = sliding_max(tensor.example, reach)
    return cast(Floats, tensor.apply("MaxPool", [tensor], example, kernel_shape=[2 * reach + 1], pads=[reach, reach]))


def network_terms(networks: Sequence[Network], views: Sequence[Floats]) -> list[Floats]:
    """Terms that add up to the sum of networks of one depth and activation, which take the views in turn.

    In the graph, those on a view are one network.
    """
    if isinstance(cast(Any, views[0]), Tensor):
        networks = [_side_by_side(networks[place :: len(views)]) for place in range(len(views))]
    return [*map(run_network, networks, cycle(views))]


def _side_by_side(networks: Sequence[Network]) -> Network:
    first, *inner, last = zip(*(network.weights for network in networks), strict=True)
    *hidden, outer = zip(*(network.biases for network in networks), strict=True)
    weights = (np.hstack(first), *(block_diag(*layer) for layer in inner), np.vstack(last))
    return Network(weights, (*map(np.concatenate, hidden), np.sum(outer, axis=0)), networks[0].activation)


def run_trees(trees: HistGradientBoostingRegressor, x: Floats, columns: Ints) -> Floats:
    """`[n, 1]` for rows `[n, inputs]`. The trees were fitted on `columns`, `graded`."""
    tensor: Any = x
    if not isinstance(tensor, Tensor):
        return cast(Floats, trees.predict(graded(x[:, columns]))[:, None])
    example, attributes = run_trees(trees, tensor.example, columns), tree_attributes(trees, columns)
    return cast(Floats, tensor.apply("TreeEnsemble", [tensor], example, domain="ai.onnx.ml", **attributes))
