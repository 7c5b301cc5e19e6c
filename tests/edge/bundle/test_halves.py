"""A graph gives in two halves what it gives whole."""

import numpy as np
import onnx
import onnxruntime
import pytest

from phasecast_edge.bundle.halves import halve
from phasecast_edge.bundle.runner import Outputs, Runner
from phasecast_edge.errors import InputError
from tests.support.bundles import exported
from tests.support.graphs import WIDTH, model, node

CURVES = [node("Mul", "delays two", "forecast"), node("Neg", "forecast", "p10"), node("Abs", "forecast", "p90")]
GRAPHS = {
    "from an input": [node("Exp", "delays", "inflection"), *CURVES],
    "from an output and a shared constant": [*CURVES, node("Add", "p10 two", "inflection")],
    "needed by the forecast": [node("Exp", "delays", "inflection"), node("Neg", "inflection", "forecast"), *CURVES[1:]],
    "past a node that nothing reads": [*CURVES, node("Sin", "p90", "idle"), node("Cos", "p10", "inflection")],
    "with an input left out": [*CURVES, onnx.helper.make_node("Clip", ["p10", "", "two"], ["inflection"])],
    "from whole numbers": [
        node("TopK", "delays count", "forecast places"),
        *CURVES[1:],
        node("Cast", "places", "inflection", to=onnx.TensorProto.FLOAT),
    ],
}


def assert_as_whole(graph, inputs):
    whole = onnxruntime.InferenceSession(graph).run(Outputs._fields, inputs)
    for ours, theirs in zip(Runner(graph).run(inputs), whole, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("name", GRAPHS)
def test_wherever_the_inflection_comes_from(name):
    graph = model(*GRAPHS[name], two=2.0, count=[2]).SerializeToString()
    assert_as_whole(graph, {"delays": np.random.default_rng(0).normal(size=(3, WIDTH)).astype(np.float32)})


@pytest.mark.parametrize("name", ["from an input", "needed by the forecast"])
def test_no_half_hands_an_input_straight_on(name):
    with pytest.raises(ValueError, match="must compute"):
        halve(model(*GRAPHS[name], two=2.0).SerializeToString(), Outputs._fields[:3], "inflection")


def test_a_trained_graph_is_cut_with_no_node_lost_or_doubled():
    spec, graph = exported("psr-dbn")
    halves = halve(graph, Outputs._fields[:3], "inflection")
    whole, first, second = (onnx.load_from_string(data).graph for data in (graph, halves.first, halves.second))
    assert sorted(map(str, [*first.node, *second.node])) == sorted(map(str, whole.node))
    assert second.node[-1].output == ["inflection"]
    assert "Sigmoid" in {each.op_type for each in second.node}
    assert Runner(graph)._second is not None
    assert_as_whole(graph, {name: np.array([row], np.float32) for name, row in spec.check.inputs.items()})


def test_a_graph_that_onnxruntime_refuses_is_refused_in_its_words():
    graph = model(*CURVES, node("Add", "p10 count", "inflection"), two=2.0, count=[2])
    with pytest.raises(InputError, match=r"onnxruntime cannot load it: .*Add"):
        Runner(graph.SerializeToString())
