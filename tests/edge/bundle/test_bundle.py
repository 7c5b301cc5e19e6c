import gc
import json
import os
import subprocess
import sys
import weakref

import pytest

from phasecast_edge.bundle.bundle import load_bundle
from phasecast_edge.bundle.saving import save_bundle
from phasecast_edge.errors import InputError
from phasecast_trainer.export.starter import write_starter
from phasecast_trainer.model_base.options import TrainOptions
from tests.support.bundles import exported, make_bundle


@pytest.fixture
def folder(tmp_path):
    return make_bundle(tmp_path / "bundle")


def edit_spec(folder, change):
    spec = json.loads((folder / "spec.json").read_text())
    change(spec)
    (folder / "spec.json").write_text(json.dumps(spec))


def test_a_bundle_reads_back_as_written(folder):
    assert load_bundle(folder).spec == exported()[0]
    assert sorted(path.name for path in folder.iterdir()) == ["model.onnx", "spec.json"]


def test_bundles_with_one_graph_share_it_for_as_long_as_either_is_used(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    write_starter(first, 3600, "UTC", TrainOptions(horizon=5, unit="kW"))
    write_starter(second, 3600, "Europe/Amsterdam", TrainOptions(horizon=5, unit="MW"))
    kept = load_bundle(first)
    assert load_bundle(second).runner is kept.runner
    edit_spec(second, lambda spec: spec["check"]["outputs"]["p90"].reverse())
    with pytest.raises(InputError, match="p90 for the check input"):
        load_bundle(second)
    runner = weakref.ref(kept.runner)
    del kept
    gc.collect()
    assert runner() is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda spec: spec.update(format_version=99, novelty=1), "version 99, newer .* upgrade phasecast"),
        (lambda spec: spec.update(inputs=[{"kind": "tides"}]), "unknown kind 'tides': upgrade phasecast"),
        (lambda spec: spec.update(sha256="0" * 64), "model.onnx: its SHA-256"),
        (lambda spec: spec.update(interval="15"), "interval must be a whole number"),
        (lambda spec: spec.update(interval=0), "interval must be from 1"),
        (lambda spec: spec.update(timezone="../../etc/passwd"), "unknown time zone"),
        (lambda spec: spec.pop("horizon"), "'horizon' is missing"),
        (lambda spec: spec["embedding"]["lags"].append(10**9), "lags must be from 0"),
        (lambda spec: spec["embedding"]["lags"].append(10**30), "embedding.lags holds a number that is too large"),
        (lambda spec: spec["embedding"]["lags"].append(-1), "lags must be from 0"),
        (lambda spec: spec["embedding"]["lags"].pop(), "check input has widths"),
        (lambda spec: spec["inflection"]["leads"].pop(), "inflection has shape"),
        (lambda spec: spec["check"]["outputs"]["p90"].reverse(), "p90 for the check input"),
        (lambda spec: spec["training"].update(low=float("nan")), "training.low must be a number"),
        (lambda spec: spec["training"].update(low=0, high=1e-320), "load's size must be"),
        (lambda spec: spec["profile"].append(1e308), "profile and validation must be within"),
        (lambda spec: spec.update(horizon=10**9), "horizon must be 1 to"),
        (lambda spec: spec["inflection"].update(arm=10**9), "arm, notice and leads must be"),
        (lambda spec: spec.update(inputs=[{"kind": "lmd", "window": 10**9, "parts": 1, "newest": 1}]), "window must"),
        (lambda spec: spec["structure"].update(padding=[[]] * 200_000), "limit of 200,000 values"),
    ],
)
def test_a_wrong_spec_is_refused_with_its_cause(folder, change, message):
    edit_spec(folder, change)
    with pytest.raises(InputError, match=message):
        load_bundle(folder)


@pytest.mark.parametrize("name", ["spec.json", "model.onnx"])
def test_a_cut_or_missing_file_is_named(folder, name):
    (folder / name).write_bytes((folder / name).read_bytes()[:500])
    with pytest.raises(InputError, match=name):
        load_bundle(folder)
    (folder / name).unlink()
    with pytest.raises(InputError, match=f"{name}: there is no such file"):
        load_bundle(folder)


@pytest.mark.parametrize("name", ["spec.json", "model.onnx"])
def test_an_oversize_or_endless_file_is_refused_unread(folder, name):
    os.truncate(folder / name, 1 << 36)
    with pytest.raises(InputError, match=f"{name}: it is larger than the limit"):
        load_bundle(folder)
    (folder / name).unlink()
    os.mkfifo(folder / name)
    with pytest.raises(InputError, match=f"{name}: there is no such file"):
        load_bundle(folder)


def test_a_newer_bundle_is_not_overwritten(folder):
    edit_spec(folder, lambda spec: spec.update(format_version=99))
    before = (folder / "spec.json").read_bytes()
    with pytest.raises(InputError, match="newer format"):
        save_bundle(folder, b"{}", b"")
    assert (folder / "spec.json").read_bytes() == before


def test_saving_over_a_bundle_keeps_the_users_other_files(folder):
    (folder / "notes.txt").write_text("mine")
    make_bundle(folder, "seasonal")
    assert load_bundle(folder).spec.model == "seasonal"
    assert (folder / "notes.txt").read_text() == "mine"
    assert os.listdir(folder.parent) == ["bundle"]  # noqa: PTH208


KILLED_SAVE = """
import os, sys
from pathlib import Path
from phasecast_edge.bundle.saving import save_bundle
source, target, steps = Path(sys.argv[1]), Path(sys.argv[2]), [int(sys.argv[3])]
files = [(source / name).read_bytes() for name in ("spec.json", "model.onnx")]
def die(event, _):
    if event in ("os.rename", "ctypes.dlsym", "shutil.rmtree"):
        steps[0] -= 1
        if not steps[0]:
            os._exit(9)
sys.addaudithook(die)
save_bundle(target, *files)
"""


def test_a_kill_at_any_step_of_a_save_leaves_the_old_bundle_or_the_new(tmp_path):
    source, found = make_bundle(tmp_path / "new", "seasonal"), []
    for step in range(1, 5):
        target = make_bundle(tmp_path / f"old{step}")
        assert subprocess.run([sys.executable, "-c", KILLED_SAVE, source, target, str(step)]).returncode == 9
        found.append(load_bundle(target).spec.model)
    assert found == ["persistence"] * 3 + ["seasonal"]
