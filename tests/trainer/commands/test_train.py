import json
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from phasecast_edge.bundle.bundle import load_bundle
from phasecast_edge.grid import iso
from phasecast_trainer.commands.summary import print_summary
from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support.bundles import make_bundle
from tests.support.commands import phasecast, write_history

FEEDER = simulate_feeder(7)


@pytest.fixture
def history(tmp_path):
    return write_history(tmp_path / "history.csv", FEEDER)


def test_train_writes_a_bundle_that_inspect_describes(history, tmp_path):
    out = tmp_path / "deep" / "bundle"
    trained = phasecast("train", history, "--out", out, "--model", "psr-dbn", "--horizon", "1h", "--unit", "kW")
    assert "Trying the structure" in trained.stderr
    inspected = phasecast("inspect", out).stdout
    for text in (trained.stdout, inspected):
        assert all(
            words in text for words in ("60 min ahead: 4 steps of 15 min, in kW", "kW on average", "persistence")
        )
    for detail in ("dimension", "Network", "lags", "F1", "origins"):
        assert detail in inspected
        assert detail not in trained.stdout
    assert json.loads(phasecast("inspect", out, "--json").stdout)["embedding"]["method"] == "c-c"


def test_train_warns_when_the_model_loses_to_persistence(tmp_path):
    walk = replace(FEEDER, load=np.random.default_rng(0).normal(size=len(FEEDER.load)).cumsum())
    arguments = ("train", write_history(tmp_path / "walk.csv", walk), "--out", tmp_path / "bundle", "--model")
    assert "worse than persistence" in phasecast(*arguments, "seasonal").stderr
    assert "worse than persistence" not in phasecast(*arguments, "persistence").stderr


@pytest.mark.parametrize(
    ("mae", "persistence_mae", "words"),
    [
        (1.5, 2.0, "off by 1.500 MW on average, 25% less than persistence"),
        (3.0, 2.0, "50% more than persistence"),
        (2.0, 2.0, "the same as persistence"),
        (0.0, 0.0, "the load did not change"),
    ],
)
def test_the_summary_sets_the_error_beside_that_of_persistence(tmp_path, capsys, mae, persistence_mae, words):
    spec = load_bundle(make_bundle(tmp_path / "bundle")).spec
    errors = replace(spec.validation, mae=(mae,) * spec.horizon, persistence_mae=(persistence_mae,) * spec.horizon)
    print_summary(replace(spec, unit="MW", validation=errors))
    assert words in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--horizon", "20min"], "not a whole number of the history's steps of 15 min"),
        (["--horizon", "soon"], "such as 12 or 1h"),
        (["--horizon", "0"], "horizon must be 1 to"),
        (["--horizon", "1000"], "too little history"),
        (["--timezone", "Mars/Olympus"], "Mars/Olympus"),
    ],
)
def test_bad_options_exit_2_and_write_nothing(history, tmp_path, options, message):
    assert message in phasecast("train", history, "--out", tmp_path / "bundle", *options, code=2).stderr
    assert not (tmp_path / "bundle").exists()


def test_out_may_not_be_a_file(history):
    assert "is a file" in phasecast("train", history, "--out", history, code=2).stderr


def test_replay_from_prints_the_tail_of_the_whole_replay(history, tmp_path):
    bundle, start = make_bundle(tmp_path / "bundle"), iso(FEEDER.times[400])
    whole = phasecast("replay", bundle, history).stdout.splitlines()
    tail = phasecast("replay", bundle, history, "--from", start).stdout.splitlines()
    assert tail == [line for line in whole if json.loads(line)["payload"]["origin"] >= start]
    assert {json.loads(line)["topic"] for line in tail} == {
        f"phasecast/gateway/bundle/{k}" for k in ("forecast", "alert")
    }


def test_points_are_evenly_spaced_in_utc_across_a_clock_change(tmp_path):
    autumn = replace(FEEDER, start=1_792_540_800)  # 2026-10-21, four days before Europe's clocks go back
    path, bundle = write_history(tmp_path / "autumn.csv", autumn), tmp_path / "bundle"
    phasecast("train", path, "--out", bundle, "--model", "seasonal", "--timezone", "Europe/Berlin")
    payloads = [json.loads(line)["payload"] for line in phasecast("replay", bundle, path).stdout.splitlines()]
    times = [[datetime.fromisoformat(p["time"]).timestamp() for p in f["points"]] for f in payloads if "points" in f]
    np.testing.assert_array_equal(times, autumn.times[:, None] + 900 * np.arange(1, 13))


def test_replay_previews_limit_alerts(history, tmp_path):
    lines = phasecast("replay", make_bundle(tmp_path / "f1"), history, "--reverse-flow-below", 0).stdout.splitlines()
    assert any(json.loads(line)["payload"].get("id", "").startswith("f1/reverse_flow/") for line in lines)


def test_replay_judges_each_reading_of_a_file_finer_than_the_bundle(tmp_path):
    fine = replace(FEEDER, start=FEEDER.start - 600, interval=300, load=np.array([1, 2, 3, 4, 90_000, 6, 7.0]))
    printed = phasecast("replay", make_bundle(tmp_path / "f1"), write_history(tmp_path / "fine.csv", fine)).stdout
    forecasts = [json.loads(line)["payload"] for line in printed.splitlines() if "/forecast" in line]
    assert [forecast["points"][0]["value"] for forecast in forecasts] == [2, 5, 7]
