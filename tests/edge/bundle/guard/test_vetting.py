import random
from contextlib import suppress

import numpy as np
import onnx
import onnxruntime
import pytest
from google.protobuf.message import DecodeError
from onnx import TensorProto, helper

from phasecast_edge.bundle.guard.vetting import MAX_NODES, vet_graph
from phasecast_edge.bundle.guard.wire import MAX_FIELDS
from phasecast_edge.bundle.runner import Runner
from phasecast_edge.errors import InputError
from tests.support.graphs import EXAMPLES, compact_tree, model, node, tensor, tree

PLAIN = model(node("Relu")).SerializeToString()


@pytest.fixture
def refuse(monkeypatch):
    """Assert that a graph is refused for a reason, and that onnxruntime never saw it."""
    monkeypatch.setattr(onnxruntime, "InferenceSession", lambda *_, **__: pytest.fail("onnxruntime saw it"))

    def check(graph, reason):
        with pytest.raises(InputError, match=reason):
            Runner(graph if isinstance(graph, bytes) else graph.SerializeToString())

    return check


def external(flag=True, place=True):
    outside = TensorProto(name="c", dims=[1], data_type=TensorProto.FLOAT)
    if flag:
        outside.data_location = TensorProto.EXTERNAL
    if place:
        outside.external_data.add(key="location", value="weights.bin")
    return outside


def holding(**fields):
    """A model with more in its graph or beside it."""
    result = model(node("Relu"))
    for name, value in fields.items():
        getattr(result.graph if hasattr(result.graph, name) else result, name).append(value)
    return result


SPARSE = helper.make_sparse_tensor(external(), tensor([0]), [10**9])
BODY = helper.make_graph([], "body", [], [], [external()])
FUNCTION = helper.make_function("mine", "F", [], ["c"], [node("Constant", "", "c", value=external())], [])


def doubling(times):
    return [node("Concat", f"t{i} t{i}", f"t{i + 1}", axis=0) for i in range(times)]


def chain(depth):
    """A tree whose every branch has one leaf."""
    yes = [0 if i % 2 else i + 1 for i in range(2 * depth)]
    return tree([*yes, 0], [*(place and place + 1 for place in yes), 0], "BL" * depth + "L")


def readers(count, operator, inputs):
    return [node(operator, inputs, f"y{i}") for i in range(count)]


BIG = node("ConstantOfShape", "shape", "big")
REFUSED = {
    "external initialiser": (holding(initializer=external()), "external file"),
    "external by its flag alone": (holding(initializer=external(place=False)), "external file"),
    "external by its place alone": (holding(initializer=external(flag=False)), "external file"),
    "external attribute": (model(node("Constant", "", value=external())), "external file"),
    "tensors as an attribute": (model(node("Relu", extra=[external()])), "list of tensors"),
    "sparse initialiser": (holding(sparse_initializer=SPARSE), "sparse tensor"),
    "sparse attribute": (model(node("Constant", "", sparse_value=SPARSE)), "sparse tensor"),
    "loop": (model(node("Loop", body=BODY)), "subgraph"),
    "graphs as an attribute": (model(node("Relu", extra=[BODY])), "subgraph"),
    "function": (holding(functions=FUNCTION), "functions of its own"),
    "training graph": (holding(training_info=onnx.TrainingInfoProto(algorithm=BODY)), "training graphs"),
    "custom opset": (holding(opset_import=helper.make_opsetid("com.microsoft", 1)), "domain 'com.microsoft'"),
    "custom domain": (model(node("Relu", domain="com.microsoft")), "domain 'com.microsoft'"),
    "unknown operator": (model(node("EPContext")), r"node 0 \('EPContext'\).*does not allow"),
    "a shape set by data": (model(node("NonZero")), "does not allow"),
    "other opset": (model(node("Relu"), opset=9), "opset 9"),
    "strings": (model(node("Cast", to=TensorProto.STRING)), "plain numbers"),
    "string constant": (model(node("Identity", "c"), c=np.array(["a"], object)), "not a tensor of numbers"),
    "fill": (model(BIG, shape=[10**5, 10**5]), "limit of .* values"),
    "expand": (model(node("Expand", "delays c"), c=[2**62, 2**62, 1]), "limit of .* values"),
    "tile": (model(node("Tile", "delays c"), c=[10**5, 10**5]), "limit of .* values"),
    "pad": (model(node("Pad", "delays c"), c=[0, 0, 0, 10**10]), "limit of .* values"),
    "doubling": (model(*doubling(40), t0=[1.0]), "limit of .* values"),
    "broadcast": (model(node("Add", "a b"), a=np.ones((9000, 1)), b=np.ones(9000)), "limit of .* values"),
    "empty but long": (model(BIG, shape=[0, 10**18]), "limit of .* values"),
    "copies of weights": (model(*readers(200, "MatMul", "a b"), a=np.ones(10**4), b=np.ones((10**4, 1))), "values"),
    "product": (model(BIG, node("MatMul", "big big"), shape=[1000, 1000]), "limit of .* operations"),
    "rereading": (model(BIG, *readers(200, "ReduceSum", "big"), shape=[10**7]), "limit of .* operations"),
    "pool": (model(BIG, node("MaxPool", "big", kernel_shape=[10**5]), shape=[1, 1, 10**6]), "limit of .* operations"),
    "shape from the load": (
        model(node("Cast", outputs="shape", to=TensorProto.INT64), BIG),
        "shape must be constant",
    ),
    "false declaration": (
        holding(value_info=helper.make_tensor_value_info("y", TensorProto.FLOAT, [10**9, 6])),
        "not the one declared",
    ),
    "open input": (holding(input=helper.make_tensor_value_info("b", TensorProto.FLOAT, ["n", "m"])), "fixed width"),
    "constant without its data": (
        holding(initializer=TensorProto(name="c", dims=[10**10], data_type=TensorProto.FLOAT)),
        "as many values",
    ),
    "name used twice": (model(node("Relu"), node("Relu")), "'y' is not unique"),
    "circle of nodes": (model(node("Relu", "z"), node("Relu", "y", "z")), "node 0 .* missing"),
    "circle in a tree": (model(tree(yes=(1, 0, 0, 0, 0))), "leads back"),
    "circle in a compact tree": (compact_tree(nodes_falsenodeids=[0, 2]), "leads back"),
    "two ways to a branch": (compact_tree(nodes_truenodeids=[1, 1], nodes_trueleafs=[0, 1]), "leads back"),
    "a tree listed twice": (compact_tree(tree_roots=[0, 0]), "leads back"),
    "a leaf that is not there": (compact_tree(nodes_falsenodeids=[1, 3]), "nowhere"),
    "a branch on a set": (compact_tree(nodes_modes=tensor(np.array([0, 6], np.uint8))), "must be comparisons"),
    "deep tree": (model(chain(300)), "deeper than"),
    "ort format": (b"\x14\0\0\0ORTM" + bytes(64), r"\.ort format"),
    "onnx that reads as ort too": (b"\x32\x06..ORTM" + PLAIN, r"\.ort format"),
    "second graph, which protobuf would merge": (PLAIN + PLAIN, "damaged"),
    "unknown field": (PLAIN + b"\xf8\x07\x01", "damaged"),
    "negative length": (b"\x32" + b"\xff" * 9 + b"\x01", "damaged"),
    "empty": (b"", "damaged"),
    "too many parts": (holding(initializer=TensorProto(int64_data=[0] * MAX_FIELDS)), "limit of .* parts"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_it_is_refused_before_onnxruntime_sees_it(refuse, case):
    refuse(*REFUSED[case])


def test_too_many_nodes_are_refused(refuse):
    crowded = model()
    crowded.graph.node.extend([onnx.NodeProto()] * (MAX_NODES + 1))
    refuse(crowded, "limit of .* nodes")


def test_the_demand_of_a_small_network():
    network = model(node("MatMul", "delays w", "h"), node("Relu", "h"), w=np.ones((6, 16)))
    demand = vet_graph(network.SerializeToString())
    assert demand.values == 6 + 6 * 16 + 16 + 16  # the input, a copy of the weights, and two results
    assert demand.steps == (6 + 96 + 96 + 16) + (16 + 16)  # read, multiplied and written


@pytest.mark.parametrize("rounds", [3000, pytest.param(100_000, marks=pytest.mark.slow)])
def test_damaged_bytes_are_refused_or_mean_the_same_to_protobuf(rounds):
    rng, passed = random.Random(rounds), 0
    originals = [example.SerializeToString() for example in EXAMPLES]
    for _ in range(rounds):
        graph, at = bytearray(original := rng.choice(originals)), rng.randrange(len(original))
        graph[at : at + rng.choice([0, 1, 1, 1, 4])] = rng.randbytes(rng.choice([0, 1, 1, 1, 4]))
        with suppress(InputError, DecodeError):  # protobuf may refuse more than the guard does
            tensors = vet_graph(bytes(graph)).tensors
            parsed = onnx.ModelProto.FromString(bytes(graph)).graph
            assert len(tensors) == len(parsed.input) + len(parsed.initializer) + sum(len(n.output) for n in parsed.node)
            passed += 1
    assert 0 < passed < rounds / 2
