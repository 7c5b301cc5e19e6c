"""Boosted trees as ONNX's `TreeEnsemble`.

skl2onnx writes the older `TreeEnsembleRegressor`, for which onnxruntime keeps three times the memory.
"""

from typing import Any

import numpy as np
from onnx import numpy_helper
from onnx.helper import get_attribute_value
from sklearn.ensemble import HistGradientBoostingRegressor

from phasecast_edge.arrays import Floats, Ints

_OLDER_OPSETS = {"": 17, "ai.onnx.ml": 3}
_AT_MOST = 0  # the mode of a branch that is taken when the feature is at most its split
_GRADES, _SHIFT = 128, 0.25


def graded(x: Floats) -> Floats:
    """What trees are fitted on: whole numbers. Values that are equal but for rounding must not straddle a split."""
    whole: Floats = np.rint(x * _GRADES + _SHIFT)
    return whole


def tree_attributes(trees: HistGradientBoostingRegressor, features: Ints) -> dict[str, Any]:
    """`features` are the input's columns that the trees were fitted on, once `graded`. Here the splits move instead.

    The operator has no constant term, so that goes into a last tree, with any that never split.
    """
    old = _older_attributes(trees)
    is_leaf = old["nodes_modes"] == b"LEAF"
    places = np.where(is_leaf, is_leaf.cumsum(), (~is_leaf).cumsum()) - 1  # among the leaves, or among the branches
    roots = np.flatnonzero(old["nodes_nodeids"] == 0)
    weights = np.zeros(len(is_leaf))
    weights[roots[old["target_treeids"]] + old["target_nodeids"]] = old["target_weights"]
    constant, last_leaf = old["base_values"][0] + weights[roots].sum(), is_leaf.sum()
    columns = {
        "tree_roots": np.r_[places[roots[~is_leaf[roots]]], (~is_leaf).sum()],
        "nodes_featureids": np.r_[features[old["nodes_featureids"][~is_leaf]], 0],
        "leaf_targetids": np.zeros(last_leaf + 2, int),
    }
    for side, leaf in (("true", last_leaf), ("false", last_leaf + 1)):
        children = (roots[old["nodes_treeids"]] + old[f"nodes_{side}nodeids"])[~is_leaf]
        columns[f"nodes_{side}nodeids"] = np.r_[places[children], leaf]
        columns[f"nodes_{side}leafs"] = np.r_[is_leaf[children], 1]
    splits = np.r_[(np.floor(old["nodes_values"][~is_leaf]) + 0.5 - _SHIFT) / _GRADES, 0]
    return {name: column.tolist() for name, column in columns.items()} | {
        "n_targets": 1,
        "nodes_modes": numpy_helper.from_array(np.full(len(splits), _AT_MOST, np.uint8)),
        "nodes_splits": numpy_helper.from_array(splits.astype(np.float32)),
        "leaf_weights": numpy_helper.from_array(np.r_[weights[is_leaf], constant, constant].astype(np.float32)),
    }


def _older_attributes(trees: HistGradientBoostingRegressor) -> dict[str, Any]:
    """Branches and leaves in one list, tree after tree, numbered from each one's root."""
    from skl2onnx import to_onnx  # slow to import, and only export needs it

    (node,) = to_onnx(trees, np.zeros((1, trees.n_features_in_), np.float32), target_opset=_OLDER_OPSETS).graph.node
    return {attribute.name: np.array(get_attribute_value(attribute)) for attribute in node.attribute}
