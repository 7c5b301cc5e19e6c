import os
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest

from phasecast_edge.bundle.saving import save_bundle
from phasecast_edge.daemon.service import Service
from tests.support.bundles import exported, make_bundle
from tests.support.processes import edge, status, write_config

HISTORY = "timestamp,load\n2026-03-02T10:15:00Z,4\n"
NOBODY = 65534


def variant(folder, **changes):
    spec, graph = exported()
    save_bundle(folder, replace(spec, **changes).to_json().encode(), graph)
    return folder


def model(config):
    return edge(config, "check").stdout.partition("forecast, ")[2].partition("@")[0]


def status_at_start(config):
    service = Service(config)
    service.stop()  # before its first turn, so it dials no broker
    service.run()
    return status(config, code=3)


def test_the_configured_bundle_stands_in_if_the_record_of_installs_is_damaged(config, tmp_path):
    edge(config, "install", variant(tmp_path / "new", model="installed"))
    (tmp_path / "state/bundles/installed.json").write_text("{")
    assert "installed.json is damaged" in edge(config, "check", code=2).stderr
    found = status_at_start(config)
    assert "installs_unknown" in found["faults"]
    assert found["series"]["f1"]["model"].startswith("persistence@")


def test_the_previous_bundle_is_kept_and_no_older_one(config, tmp_path):
    assert "has no previous bundle" in edge(config, "rollback", code=2).stderr
    for name in "abcc":
        edge(config, "install", variant(tmp_path / "new", model=name))
    assert sum(path.is_dir() for path in (tmp_path / "state/bundles").iterdir()) == 2
    for name in "cbc":
        assert model(config) == name
        edge(config, "rollback")


def test_a_configured_bundle_that_changes_after_an_install_wins(config, tmp_path):
    edge(config, "install", variant(tmp_path / "new", model="installed"))
    variant(tmp_path / "bundle", model="retrained")
    assert model(config) == "retrained"
    edge(config, "rollback")
    assert model(config) == "installed"


def test_installing_again_mends_a_damaged_copy_and_leaves_a_sound_one_alone(config, tmp_path):
    edge(config, "install", new := variant(tmp_path / "new", model="installed"))
    (graph,) = (tmp_path / "state/bundles").glob("*/model.onnx")
    written = graph.stat().st_ctime_ns
    edge(config, "install", new)
    assert graph.stat().st_ctime_ns == written
    graph.write_bytes(b"half")
    edge(config, "install", new)
    assert model(config) == "installed"


def test_a_damaged_bundle_is_not_installed(config, tmp_path):
    (make_bundle(tmp_path / "new") / "model.onnx").write_bytes(b"half")
    assert "SHA-256" in edge(config, "install", tmp_path / "new", code=2).stderr
    assert model(config) == "persistence"


@pytest.mark.parametrize("change", [{"unit": "kW"}, {"interval": 300}])
def test_another_interval_or_unit_needs_a_new_history_and_the_old_one_is_kept(config, tmp_path, change):
    edge(config, "import", "-", input=HISTORY)
    other = variant(tmp_path / "new", **change)
    assert "the stored history has 15 min in 'MW'" in edge(config, "install", other, code=2).stderr
    edge(config, "install", other, "--new-history")
    assert edge(config, "export").stdout == "timestamp,load\n"
    edge(config, "rollback", "--new-history")
    assert edge(config, "export").stdout == HISTORY
    assert "rollback --new-history" in edge(config, "rollback", code=2).stderr


@pytest.mark.parametrize("is_installed", [False, True])
@pytest.mark.parametrize("units", [("", "MW"), ("MW", "")])
def test_a_bundle_with_no_unit_goes_with_any_but_is_no_bridge_between_two(config, tmp_path, units, is_installed):
    variant(tmp_path / "bundle", unit=units[0])
    edge(config, "import", "-", input=HISTORY)
    following = variant(tmp_path / ("new" if is_installed else "bundle"), unit=units[1])
    if is_installed:
        edge(config, "install", following)
    assert status_at_start(config)["series"]["f1"]["health"] == "waiting"
    assert edge(config, "export").stdout == HISTORY
    other = variant(tmp_path / "other", unit="kW")
    assert "the stored history has 15 min in 'MW'" in edge(config, "install", other, code=2).stderr


@pytest.mark.parametrize(("load", "is_warned"), [(4, False), (0, False), (4000, True), (0.004, True)])
def test_a_history_with_no_unit_that_is_of_another_size_gets_a_warning(config, tmp_path, load, is_warned):
    variant(tmp_path / "bundle", unit="", training=replace(exported()[0].training, high=4000))
    edge(config, "import", "-", input=HISTORY.replace(",4", f",{load}"))
    assert ("another unit" in edge(config, "install", variant(tmp_path / "new")).stderr) == is_warned


def test_a_bundle_copied_over_the_configured_one_does_not_mix_with_the_history_either(config, tmp_path):
    edge(config, "import", "-", input=HISTORY)
    variant(tmp_path / "bundle", unit="kW")
    for command in (["check"], ["import", "-"]):
        assert "the stored history has" in edge(config, *command, input=HISTORY, code=2).stderr
    series = status_at_start(config)["series"]["f1"]
    assert (series["health"], series["reasons"]) == ("failed", ["history_mismatch"])
    assert edge(config, "export").stdout == HISTORY


@pytest.mark.parametrize("mode", [0o755, 0o700])
def test_what_root_makes_belongs_to_the_state_folders_owner(tmp_path, mode):
    """Any other user is the owner already, and checks just that."""
    with tempfile.TemporaryDirectory() as parent:
        Path(parent).chmod(mode)
        (state := Path(parent, "state")).mkdir()
        if os.geteuid() == 0:
            os.chown(state, NOBODY, NOBODY)
        config = write_config(tmp_path, [{"name": "f1", "bundle": "none", "topic": "p"}], state_dir=state)
        edge(config, "install", make_bundle(tmp_path / "a"))
        edge(config, "install", variant(tmp_path / "b", model="b"))
        edge(config, "rollback")
        edge(config, "import", "-", input=HISTORY)
        assert edge(config, "export").stdout == HISTORY
        assert {path.stat().st_uid for path in state.rglob("*")} == {state.stat().st_uid}
