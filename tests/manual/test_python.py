import json
from dataclasses import replace

import pytest

import phasecast
from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support import commands
from tests.support.bundles import make_bundle
from tests.support.manual import code_blocks

FEEDER = simulate_feeder(3)


def test_the_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    commands.write_history(tmp_path / "history.csv", simulate_feeder(7, interval=3600))
    (example,) = code_blocks("python.md", "python")
    exec(example, {})
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [row[0] for row in rows] == [f"2026-03-09T0{hour}:00:00Z" for hour in range(1, 5)]
    assert all(float(low) <= float(value) <= float(high) for _, low, value, high in rows)


def test_forecast_gives_what_replay_ends_with(tmp_path):
    load = FEEDER.load.copy()
    load[-90], load[-5] = 4e9, float("nan")
    path = commands.write_history(tmp_path / "history.csv", replace(FEEDER, load=load))
    folder = make_bundle(tmp_path / "series", "seasonal")
    printed = [json.loads(line)["payload"] for line in commands.phasecast("replay", folder, path).stdout.splitlines()]
    last = [payload for payload in printed if "points" in payload][-1]
    assert phasecast.forecast(phasecast.load_bundle(str(folder)), phasecast.read_history([path])) == last


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (simulate_feeder(1, interval=300), "read it with interval=900"),
        (replace(FEEDER, load=FEEDER.load * 1000), "not plausible for this bundle"),
    ],
)
def test_a_history_that_does_not_fit_the_bundle_is_refused(tmp_path, history, message):
    with pytest.raises(phasecast.InputError, match=message):
        phasecast.forecast(phasecast.load_bundle(make_bundle(tmp_path / "bundle")), history)


def test_a_missing_file_is_an_input_error(tmp_path):
    with pytest.raises(phasecast.InputError, match="nowhere"):
        phasecast.read_history(tmp_path / "nowhere.csv")
