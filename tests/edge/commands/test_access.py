"""`sudo phasecast-edge check` sees the files as the service's user does."""

import os
import tempfile
from pathlib import Path

import pytest

from phasecast_edge.commands import access
from phasecast_edge.mqtt.broker import BrokerConfig
from tests.support.bundles import make_bundle
from tests.support.processes import edge, write_config

NOBODY = 65534
pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="needs root")


@pytest.fixture
def config():
    """Root's files, and a state folder of nobody's."""
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        folder = Path(name)
        make_bundle(folder / "bundle")
        (folder / "secret").write_text("word")
        broker = BrokerConfig(username="u", password_file="secret")
        path = write_config(folder, [{"name": "f1", "bundle": "bundle", "topic": "p"}], broker)
        for file in (folder, *folder.rglob("*")):
            file.chmod(0o755)
        (folder / "state").mkdir()
        os.chown(folder / "state", NOBODY, NOBODY)
        yield path


@pytest.mark.parametrize("name", ["phasecast.toml", "secret", "bundle", "bundle/model.onnx"])
def test_a_file_that_only_root_can_read_is_refused(config, name):
    assert "are good" in edge(config, "check").stdout
    path = config.parent / name
    path.chmod(0o770)
    said = edge(config, "check", code=2).stderr
    assert f"the service's user, nobody, cannot {'enter' if path.is_dir() else 'read'} {path}:" in said


def test_so_is_a_database_that_root_put_back(config):
    (database := config.parent / "state/state.db").touch(0o644)
    assert f"cannot write to {database}" in edge(config, "check", code=2).stderr


def test_the_units_configuration_is_checked_as_the_units_user_and_against_its_sandbox(config, monkeypatch):
    monkeypatch.setattr(access, "UNIT_USER", "nobody")
    monkeypatch.setattr(access, "UNIT_CONFIG", config.parent)
    assert "the shipped unit hides /tmp" in edge(config, "check").stderr
    os.chown(config.parent / "state", 0, 0)
    assert f"cannot write to {config.parent / 'state'}" in edge(config, "check", code=2).stderr
