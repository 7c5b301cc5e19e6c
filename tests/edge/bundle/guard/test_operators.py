"""The guard's shapes, held against those that onnxruntime computes."""

import random
from copy import deepcopy

import numpy as np
import onnxruntime
import pytest
from onnx import AttributeProto, TensorProto, numpy_helper

from phasecast_edge.bundle.guard.operators import RULES
from phasecast_edge.bundle.guard.vetting import vet_graph
from phasecast_edge.errors import InputError
from tests.support.graphs import EXAMPLES, WIDTH, tensor

NUMBERS = [*range(-7, 8), *range(4), *range(4), 100, 2**31 - 1, 2**31, 2**32 + 1, 2**62, 2**63 - 1, -(2**63)]


def computed_shapes(graph):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 4
    session = onnxruntime.InferenceSession(graph, options, enable_fallback=False)
    values = session.run(None, {"delays": np.ones((1, WIDTH), np.float32)})
    return {output.name.encode(): value.shape for output, value in zip(session.get_outputs(), values, strict=True)}


def foreseen_shapes(graph):
    return {name: known.shape for name, known in vet_graph(graph).tensors.items()}


def test_every_allowed_operator_has_an_example():
    shown = {(node.domain.encode(), node.op_type.encode()) for model in EXAMPLES for node in model.graph.node}
    assert shown == {(domain, name) for domain, rules in RULES.items() for name in rules}


def test_the_examples_shapes_are_foreseen():
    for model in EXAMPLES:
        graph = model.SerializeToString()
        assert computed_shapes(graph).items() <= foreseen_shapes(graph).items(), model.graph.node[-1]


def with_numbers_changed(model, rng):
    """A copy in which whole-number attributes and constants, which decide shapes, have other values."""
    model = deepcopy(model)

    def changed(values):
        return [rng.choice(NUMBERS) if rng.random() < 0.6 / len(values) else value for value in values]

    for attribute in (attribute for node in model.graph.node for attribute in node.attribute):
        if attribute.type == AttributeProto.INT:
            (attribute.i,) = changed([attribute.i])
        attribute.ints[:] = changed(attribute.ints)
    for constant in model.graph.initializer:
        values = numpy_helper.to_array(constant)
        if constant.data_type == TensorProto.INT64:
            constant.CopyFrom(tensor(np.reshape(changed(values.ravel().tolist()), values.shape), constant.name))
        elif rng.random() < 0.2:
            constant.CopyFrom(tensor(np.ones(rng.choices([0, 1, 1, 2, 3, 6], k=rng.randrange(5))), constant.name))
    return model


@pytest.mark.parametrize("rounds", [1000, pytest.param(40_000, marks=pytest.mark.slow)])
def test_whatever_passes_and_runs_has_the_shapes_foreseen(rounds):
    rng, compared = random.Random(rounds), 0
    varied = [model for model in EXAMPLES if model.graph.node[-1].attribute or len(model.graph.initializer) > 1]
    for _ in range(rounds):
        model = with_numbers_changed(rng.choice([*varied, rng.choice(EXAMPLES)]), rng)
        graph = model.SerializeToString()
        try:
            foreseen = foreseen_shapes(graph)
        except InputError:
            continue
        try:
            computed = computed_shapes(graph)
        except Exception:  # onnxruntime may refuse more than the guard does
            continue
        assert computed.items() <= foreseen.items(), model
        compared += 1
    assert compared > rounds / 10
