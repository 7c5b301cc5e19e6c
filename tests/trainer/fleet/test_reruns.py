"""What happens where a bundle is already there."""

import fcntl
import json
import pickle

import pytest

from phasecast_edge.bundle.bundle import load_bundle
from phasecast_edge.bundle.spec import FORMAT_VERSION
from phasecast_edge.grid import DAY, iso
from phasecast_trainer.backtesting import comparison
from phasecast_trainer.demo.feeder import START
from phasecast_trainer.fleet import folder as folders
from phasecast_trainer.fleet.worker import run_job
from tests.support.bundles import make_bundle
from tests.support.fleets import bundle_bytes, write_feeders


@pytest.fixture
def history(tmp_path):
    """Writes the history of the series "a"."""
    return lambda days: write_feeders(tmp_path / "in", ["a"], days) / "a.csv"


@pytest.mark.parametrize(
    ("old", "new", "outcome", "words"),
    [
        ("persistence", "seasonal", "replaced", "The new model won by"),
        ("seasonal", "persistence", "kept", "The old bundle won by"),
        ("persistence", "persistence", "kept", "A tie"),
    ],
)
def test_the_better_one_on_unseen_data_wins(out, fleet, history, old, new, outcome, words):
    before = bundle_bytes(make_bundle(out / "a", old, days=14))
    history(18)
    result, spec = fleet("--model", new)["a"], load_bundle(out / "a").spec
    assert (result["outcome"], result["model"], spec.unit) == (outcome, spec.label, "MW")
    assert result["accuracy"]["start"] == iso(START + 16 * DAY + 900)
    errors = result["contest"]["old_mae"], result["contest"]["new_mae"]
    best, worst = errors if outcome == "kept" else reversed(errors)
    assert result["accuracy"]["mae"] == best
    assert result["message"].startswith(words if old == new else f"{words} {1 - best / worst:.1%}")
    assert (result["contest"]["gain"] > 0.001) == (outcome == "replaced") == (bundle_bytes(out / "a") != before)
    assert spec.training.end == iso(START + (18 if outcome == "replaced" else 14) * DAY)
    assert fleet("--model", new)["a"] == result | {"outcome": "unchanged"}


def test_the_challenger_does_not_see_the_test_span(out, fleet, history, monkeypatch):
    make_bundle(out / "a", days=14)
    history(18)
    ends, train = [], comparison.train
    monkeypatch.setattr(comparison, "train", lambda part, *rest: ends.append(part.end) or train(part, *rest))
    assert fleet()["a"]["accuracy"]["start"] == iso(ends[0] + 900)


def test_without_enough_new_data_the_old_bundle_stays_unless_told(out, fleet, history):
    history(5)
    first, before = fleet()["a"], bundle_bytes(out / "a")
    assert "no data after its training ended" in fleet("--horizon", "3h")["a"]["message"]
    history(6)
    result = fleet()["a"]
    assert "leave 12 h to compare on, and 24 h are needed" in result["message"]
    assert (result["outcome"], result["accuracy"], bundle_bytes(out / "a")) == ("kept", first["accuracy"], before)
    assert [fleet("--replace")["a"]["outcome"] for _ in range(2)] == ["replaced", "unchanged"]
    assert load_bundle(out / "a").spec.training.end == iso(START + 6 * DAY)


def test_unchanged_covers_the_options_the_version_and_the_bundle(out, fleet, history, monkeypatch):
    path = history(4)
    fleet()
    path.touch()
    assert fleet()["a"]["outcome"] == "unchanged"
    assert fleet("--seed", 1)["a"]["outcome"] == "kept"
    monkeypatch.setattr(folders, "version", lambda: "99")
    assert fleet("--seed", 1)["a"]["outcome"] == "kept"
    (out / "a" / "model.onnx").write_bytes(b"half")
    assert "set aside" in fleet("--seed", 1)["a"]["message"]
    assert (out / "a" / "model.onnx.unusable").read_bytes() == b"half"
    for name in ("spec.json", "model.onnx"):
        (out / "a" / name).unlink()
    assert fleet("--seed", 1)["a"]["outcome"] == "trained"


@pytest.mark.parametrize(
    ("options", "what"),
    [
        (["--interval", "30min"], "interval"),
        (["--horizon", "4"], "horizon"),
        (["--unit", "kW"], "unit"),
        (["--scale", "1000"], "unit"),
        (["--timezone", "Europe/Berlin"], "time zone"),
    ],
)
def test_a_bundle_of_another_kind_is_not_compared(out, fleet, history, options, what):
    before = bundle_bytes(make_bundle(out / "a"))
    history(18)
    assert f"the old bundle's {what} is" in fleet(*options, code=1)["a"]["message"]
    assert bundle_bytes(out / "a") == before


def test_an_export_takes_the_old_bundle_s_zone_and_unit(out, fleet, history):
    history(14)
    fleet("--timezone", "Asia/Tokyo", "--unit", "kW")
    history(18)
    assert fleet("--model", "seasonal")["a"]["outcome"] == "replaced"
    spec = load_bundle(out / "a").spec
    assert (spec.timezone, spec.unit) == ("Asia/Tokyo", "kW")


@pytest.mark.parametrize("change", [{"format_version": FORMAT_VERSION + 1}, {"inputs": [{"kind": "tides"}]}])
def test_a_newer_bundle_is_left_untouched(out, fleet, history, change):
    spec = make_bundle(out / "a") / "spec.json"
    spec.write_text(json.dumps(json.loads(spec.read_text()) | change))
    before = {path: path.read_bytes() for path in (out / "a").iterdir()}
    history(18)
    assert "upgrade phasecast" in fleet("--replace", code=1)["a"]["message"]
    assert {path: path.read_bytes() for path in (out / "a").iterdir()} == before


def test_a_stop_between_the_receipt_and_the_bundle_is_made_good(out, fleet, history, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    history(4)
    fleet()
    history(5)
    with monkeypatch.context() as patch:
        patch.setattr(folders, "save_bundle", interrupt)
        fleet("--replace", code=1)
    assert fleet("--replace")["a"]["outcome"] == "replaced"
    assert load_bundle(out / "a").spec.training.end == iso(START + 5 * DAY)


def test_two_runs_do_not_share_a_folder(out, fleet, history):
    history(1)
    out.mkdir()
    with (out / ".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another `phasecast fleet`" in fleet(code=2)


def test_a_worker_of_another_version_does_not_open_the_job():
    assert "install 0.0.0 on the whole cluster" in pickle.loads(run_job("a", "0.0.0", b"")).summary.message
