"""Operations on arrays or tensors that numpy has no traceable spelling for, but ONNX has a fast operator."""

from typing import Any, cast

import numpy as np
from onnx.helper import get_attribute_value
from scipy.ndimage import maximum_filter1d
from sklearn.ensemble import HistGradientBoostingRegressor

from phasecast_edge.arrays import Floats
from phasecast_trainer.learning.rectified import Rectified
from phasecast_trainer.tracing.blocks import affine
from phasecast_trainer.tracing.graph import OPSETS
from phasecast_trainer.tracing.tensor import Tensor

_UNUSED_TREE_ATTRIBUTES = ("nodes_hitrates", "nodes_missing_value_tracks_true")  # a fifth of the size


def median(x: Floats) -> Floats:
    """Over the last axis, which stays with length 1."""
    tensor: Any = x
    if not isinstance(tensor, Tensor):
        middle: Floats = np.median(x, axis=-1, keepdims=True)
        return middle
    count, graph = x.shape[-1], tensor.graph
    half = count // 2 + 1
    name = graph.node("TopK", [tensor.name, graph.integers([half])], outputs=2, largest=0)[0]
    halves = np.bincount([(count - 1) // 2, count // 2])[:, None] / 2
    return cast(Floats, Tensor(graph, name, np.sort(tensor.example)[..., :half]) @ halves)


def sliding_max(x: Floats, reach: int) -> Floats:
    """For `[batch, curves, places]`: the greatest value within `reach` places on either side."""
    tensor: Any = x
    if not isinstance(tensor, Tensor):
        return cast(Floats, maximum_filter1d(x, 2 * reach + 1, mode="nearest"))
    example = sliding_max(tensor.example, reach)
    return cast(Floats, tensor.apply("MaxPool", [tensor], example, kernel_shape=[2 * reach + 1], pads=[reach, reach]))


def run_rectified(network: Rectified, x: Floats) -> Floats:
    for weights, bias in zip(network.weights[:-1], network.biases[:-1], strict=True):
        x = np.maximum(affine(x, weights, bias), 0)
    return affine(x, network.weights[-1], network.biases[-1])


def run_trees(trees: HistGradientBoostingRegressor, x: Floats) -> Floats:
    """`[n, 1]` for rows `[n, inputs]`. The trees must have been fitted on values that float32 holds exactly."""
    tensor: Any = x
    if not isinstance(tensor, Tensor):
        return cast(Floats, trees.predict(x)[:, None])
    from skl2onnx import to_onnx  # slow to import, and only export needs it

    (node,) = to_onnx(trees, tensor.example[:1].astype(np.float32), target_opset=OPSETS).graph.node
    attributes = {a.name: get_attribute_value(a) for a in node.attribute if a.name not in _UNUSED_TREE_ATTRIBUTES}
    example = run_trees(trees, tensor.example)
    return cast(Floats, tensor.apply(node.op_type, [tensor], example, domain=node.domain, **attributes))
