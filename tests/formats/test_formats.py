"""Bundles and state that released versions wrote must open, whole. Never edit or rewrite the sets beside this file."""

import json
import shutil
from pathlib import Path

import pytest

import phasecast
from tests.formats.write import SERIES, play
from tests.support.processes import edge, write_config

SETS = sorted(path.parent for path in Path(__file__).parent.glob("*/expected.json"))
pytestmark = pytest.mark.parametrize("folder", SETS, ids=lambda path: path.name)


def assert_holds(actual, expected):
    """Later versions may add keys, and another processor rounds differently."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(actual[key], value)
    elif isinstance(expected, list):
        for one, other in zip(actual, expected, strict=True):
            assert_holds(one, other)
    else:
        assert actual == (pytest.approx(expected, abs=0.01) if isinstance(expected, float) else expected)


def test_its_bundles_forecast_as_they_did(folder):
    history = phasecast.read_history(folder / "history.csv")
    for name, forecast in json.loads((folder / "expected.json").read_text())["bundles"].items():
        assert_holds(phasecast.forecast(phasecast.load_bundle(folder / name), history), forecast)


def test_its_state_exports_whole_and_the_daemon_carries_on_from_it(folder, tmp_path):
    expected = json.loads((folder / "expected.json").read_text())
    shutil.copytree(folder / "state", tmp_path / "state")
    assert edge(write_config(tmp_path, SERIES), "export").stdout == expected["export"]
    published = expected["published"]
    assert_holds(play(tmp_path, expected["readings"], published["forecasts"][-1]["origin"]), published)
