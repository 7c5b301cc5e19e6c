from itertools import pairwise

import numpy as np
import onnxruntime
import pytest
from sklearn.ensemble import HistGradientBoostingRegressor

from phasecast_trainer.algorithms.network import Network
from phasecast_trainer.tracing.blocks import as_product
from phasecast_trainer.tracing.operators import ascending, network_terms, ramp, run_trees, sliding_max, softmax
from phasecast_trainer.tracing.tensor import trace
from phasecast_trainer.tracing.trees import graded

X = np.random.default_rng(0).integers(-50, 50, (200, 6)).astype(np.float32)
TREES = HistGradientBoostingRegressor(max_iter=5).fit(graded(X / 512), X[:, 0] * X[:, 1] / 100)
UNSPLIT = HistGradientBoostingRegressor(max_iter=3, min_samples_leaf=150).fit(graded(X), X[:, 0] + 7)


def network(seed, sizes=(6, 5, 4, 1)):
    rng = np.random.default_rng(seed)
    weights = tuple(rng.normal(0, 0.1, shape) for shape in pairwise(sizes))
    return Network(weights, tuple(rng.normal(size=size) for size in sizes[1:]), "rectified")


@pytest.mark.parametrize(
    "function",
    [
        ascending,
        lambda x: ascending(x[:, :1]),
        lambda x: as_product(lambda a: a[:, ::-1] / 2 + 3, x),
        lambda x: as_product(lambda a, b: np.diff(a) - b, x, np.abs(x[:, :1])),
        lambda x: as_product(lambda a: a.cumsum(axis=2), x.reshape(-1, 2, 3)),
        lambda x: as_product(lambda a, b: a - b + [[1], [2]], x.reshape(-1, 2, 3), np.abs(x).reshape(-1, 2, 3)),
        lambda x: softmax(x / 10),
        lambda x: ramp(x, 0.03, 0.4),
        lambda x: np.subtract(*np.split(x, 2, axis=1)),
        lambda x: sliding_max(x.reshape(-1, 1, 6), 2),
        lambda x: run_trees(TREES, x / 512 + 1 / 2048, np.arange(6)),  # just beyond the edge of a grade
        lambda x: run_trees(TREES, x / 512 - 1 / 2048, np.arange(6)),
        lambda x: run_trees(TREES, x / 512 + 1 / 1024, np.array([4, 2, 0, 1, 1, 5])),
        lambda x: run_trees(UNSPLIT, x, np.arange(6)),
        lambda x: sum(network_terms([*map(network, range(5))], (x, -x))),
    ],
)
def test_the_operator_gives_what_the_library_does(function):
    graph = trace(lambda inputs: {"y": function(inputs["x"])}, {"x": X[:2]})
    np.testing.assert_allclose(onnxruntime.InferenceSession(graph).run(None, {"x": X})[0], function(X), atol=1e-5)


@pytest.mark.parametrize("function", [np.abs, np.square, np.sort, lambda x: x * [[1], [2]], lambda x: x[:, ::-1]])
def test_only_an_affine_map_of_each_row_becomes_one_product(function):
    with pytest.raises(TypeError, match="affine"):
        trace(lambda inputs: {"y": as_product(function, inputs["x"].reshape(-1, 2, 3))}, {"x": X[:2]})
