import numpy as np
import onnxruntime
import pytest
from sklearn.ensemble import HistGradientBoostingRegressor

from phasecast_trainer.tracing.operators import median, run_trees, sliding_max
from phasecast_trainer.tracing.tensor import trace

X = np.random.default_rng(0).integers(-50, 50, (200, 6)).astype(np.float32)
TREES = HistGradientBoostingRegressor(max_iter=5).fit(X, X[:, 0] * X[:, 1] / 100)


@pytest.mark.parametrize(
    "function",
    [
        median,
        lambda x: median(x[:, :5]),
        lambda x: median(x[:, :1]),
        lambda x: sliding_max(x.reshape(-1, 1, 6), 2),
        lambda x: run_trees(TREES, x),
    ],
)
def test_the_operator_gives_what_the_library_does(function):
    graph = trace(lambda inputs: {"y": function(inputs["x"])}, {"x": X[:2]})
    np.testing.assert_allclose(onnxruntime.InferenceSession(graph).run(None, {"x": X})[0], function(X), atol=1e-5)
