"""Installing with pip, away from the source folder. These tests need a package index."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from phasecast_trainer.demo.broker import embedded_broker
from phasecast_trainer.demo.feeder import START
from tests.support.brokers import Listener
from tests.support.bundles import make_bundle
from tests.support.processes import stamped, write_config

pytestmark = pytest.mark.slow

PROJECT = Path(__file__).parents[2]
APART = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def run(*command, cwd, status=0):
    result = subprocess.run(command, cwd=cwd, env=APART, capture_output=True, text=True, timeout=900)
    assert result.returncode == status, result.stderr
    return result


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", PROJECT, cwd=folder)
    (built,) = folder.glob("*.whl")
    return built


def test_the_wheel_holds_every_template_and_data_file(wheel):
    tracked = run("git", "ls-files", "edge", "trainer", cwd=PROJECT).stdout.splitlines()
    with zipfile.ZipFile(wheel) as archive:
        held = set(archive.namelist())
    assert tracked
    assert {path.partition("/")[2] for path in tracked} <= held
    assert any(name.endswith("licenses/LICENSE") for name in held)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_base_runs_the_daemon_and_the_extras_run_the_demo(tmp_path, wheel, source):
    repository = PROJECT.as_uri().replace("file://", "git+file://localhost")  # older pips insist on a host
    url = wheel.as_uri() if source == "wheel" else repository
    programs = tmp_path / "venv/bin"
    install = [sys.executable, "-m", "pip", "--python", programs / "python", "install", "--no-compile"]
    run(sys.executable, "-m", "venv", "--without-pip", programs.parent, cwd=tmp_path)

    run(*install, f"phasecast @ {url}", cwd=tmp_path)
    (line,) = run(programs / "phasecast", "demo", cwd=tmp_path, status=2).stderr.splitlines()
    assert "pip install" in line
    assert "[train" in line
    series = {"name": "feeder1", "bundle": make_bundle(tmp_path / "bundle"), "topic": "scada/p"}
    with embedded_broker() as broker, Listener(broker) as listener:
        command = [programs / "phasecast-edge", "run", "--config", write_config(tmp_path, [series], broker)]
        with subprocess.Popen(command, cwd=tmp_path, env=APART) as daemon:
            try:
                listener.until("status", state="online")
                listener.publish("scada/p", stamped(START, 4.5))
                assert listener.until("forecast").payload["points"][0]["value"] == pytest.approx(4.5)
            finally:
                daemon.terminate()
    assert daemon.returncode == 0

    run(*install, f"phasecast[train,demo] @ {url}", cwd=tmp_path)
    assert "288 forecasts" in run(programs / "phasecast", "demo", "--speed", "0", cwd=tmp_path).stdout
    assert (tmp_path / "phasecast-demo.png").read_bytes().startswith(b"\x89PNG")
