import numpy as np
import onnx
import onnxruntime
import pytest

from phasecast_trainer.tracing.tensor import trace

RNG = np.random.default_rng(0)
MATRIX = RNG.normal(size=(6, 3))


@pytest.mark.parametrize(
    "function",
    [
        lambda x: 2 - np.tanh(x @ MATRIX) / 3,
        lambda x: np.sqrt(1 + np.square(x)) * np.sign(-x) + np.clip(x, -0.5, 0.2),
        lambda x: x[:, np.array([[0, 5], [2, 2]])].mean(axis=2),
        lambda x: (x[:, None, :] - MATRIX.T).max(axis=2) + x[:, 1:4],
        lambda x: np.concatenate([x[:, :1], x.sum(axis=1, keepdims=True), x[:, 4][:, None]], axis=1),
        lambda x: np.maximum(x, 0).reshape(-1, 2, 3)[:, 1, ::-1],
        lambda x: np.minimum(x, 0.5) + np.minimum(x, -x) + np.minimum(x, 0.5),
        lambda x: x.reshape(-1, 2, 3).sum(axis=1) + x.reshape(-1, 2, 3).mean(axis=1, keepdims=True)[:, 0],
        lambda x: (np.abs(x[:, 1::2, None]) + 1) ** np.array([0.0, -2.0]) + x[:, None, 3:5],
        lambda x: x,
    ],
)
def test_a_traced_function_gives_what_numpy_does_at_any_batch_size(function):
    graph = trace(lambda inputs: {"y": function(inputs["x"])}, {"x": RNG.normal(size=(2, 6))})
    for rows in (1, 7):
        x = RNG.normal(size=(rows, 6)).astype(np.float32)
        (y,) = onnxruntime.InferenceSession(graph).run(None, {"x": x})
        np.testing.assert_allclose(y, function(x), atol=1e-5)


def test_what_is_computed_twice_is_one_node_and_can_be_two_outputs():
    graph = trace(lambda inputs: {"y": -inputs["x"], "z": -inputs["x"]}, {"x": np.ones((2, 3))})
    assert [node.op_type for node in onnx.load_from_string(graph).graph.node] == ["Neg", "Identity"]
    outputs = onnxruntime.InferenceSession(graph).run(["y", "z"], {"x": np.ones((1, 3), np.float32)})
    np.testing.assert_array_equal(outputs, -np.ones((2, 1, 3)))


@pytest.mark.parametrize(
    "function", [np.sort, np.arctan, np.asarray, lambda x: x > 0, lambda x: x[:1, :], lambda x: x.sum(axis=0)]
)
def test_what_cannot_be_traced_raises_and_is_not_frozen_into_a_constant(function):
    with pytest.raises(TypeError):
        trace(lambda inputs: {"y": function(inputs["x"])}, {"x": np.ones((2, 3))})
