"""A bundle of format 1 that holds trees, as the usual `auto` does. Never edit or rewrite the files in trees/.

The released 0.1.0 trained it on `simulate_feeder(56, interval=3600)` for 4 steps. history.csv is the simulated load
that follows, and forecasts.json pins what that release forecast from it, by the number of slots that it was given.
"""

import json
from pathlib import Path

import onnx

import phasecast
from tests.formats.test_formats import assert_holds

KEPT = Path(__file__).parent / "trees"


def test_it_holds_trees():
    assert "TreeEnsemble" in {node.op_type for node in onnx.load(KEPT / "auto" / "model.onnx").graph.node}


def test_it_forecasts_as_it_did():
    bundle, history = phasecast.load_bundle(KEPT / "auto"), phasecast.read_history(KEPT / "history.csv")
    for slots, forecast in json.loads((KEPT / "forecasts.json").read_text()).items():
        assert_holds(phasecast.forecast(bundle, history.part(0, int(slots))), forecast)
