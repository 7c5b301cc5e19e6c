import os
import sys
from pathlib import Path

import numpy as np
import pytest

from phasecast_edge.bundle import bundle, runner
from phasecast_edge.bundle.bundle import MODEL_FILE, load_bundle
from phasecast_edge.bundle.runner import Runner
from phasecast_edge.bundle.saving import save_bundle
from phasecast_edge.errors import InputError
from tests.support.bundles import exported
from tests.support.graphs import WIDTH, model, node

CURVES = [node("Mul", "delays two", "forecast"), node("Neg", "forecast", "p10"), node("Abs", "forecast", "p90")]
DOUBLING = model(*CURVES, node("Exp", "delays", "inflection"), two=2.0).SerializeToString()
ONES = {"delays": np.ones((1, WIDTH), np.float32)}

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs files in memory")


def test_a_graph_that_onnxruntime_refuses_is_refused_in_its_words():
    graph = model(*CURVES, node("Add", "p10 count", "inflection"), two=2.0, count=[2])
    with pytest.raises(InputError, match=r"onnxruntime cannot load it: .*Add") as caught:
        Runner(graph.SerializeToString())
    assert "/proc" not in str(caught.value)


def test_a_file_that_is_overwritten_after_the_vetting_does_not_run(tmp_path, monkeypatch):
    (spec, graph), vet = exported("seasonal"), runner.vet_graph
    save_bundle(tmp_path, spec.to_json().encode(), graph)
    monkeypatch.setattr(bundle, "_RUNNERS", {})  # another test's may hold this graph
    monkeypatch.setattr(runner, "vet_graph", lambda data: (vet(data), (tmp_path / MODEL_FILE).write_bytes(DOUBLING)))
    outputs = load_bundle(tmp_path).runner.run({name: np.float32([row]) for name, row in spec.check.inputs.items()})
    assert (tmp_path / MODEL_FILE).read_bytes() == DOUBLING
    assert outputs.forecast[0] == pytest.approx(spec.check.outputs["forecast"], rel=1e-4)


@on_linux
def test_neither_the_bytes_nor_their_copy_outlast_the_loading():
    references = sys.getrefcount(DOUBLING)
    loaded = Runner(DOUBLING)
    remaining = sys.getrefcount(DOUBLING)
    assert remaining == references
    assert not [path for path in Path("/proc/self/fd").iterdir() if "memfd:graph" in str(path.resolve())]
    assert (loaded.run(ONES).forecast == 2).all()


@on_linux
def test_it_loads_where_no_file_can_be_made_in_memory(monkeypatch):
    def refuse(_name):
        raise PermissionError

    monkeypatch.setattr(os, "memfd_create", refuse)
    assert (Runner(DOUBLING).run(ONES).forecast == 2).all()
