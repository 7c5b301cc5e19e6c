"""The demo as a user runs it."""

import os
import re
import signal
import subprocess

import pytest

from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support.commands import write_history
from tests.support.processes import PHASECAST, phasecast


def assert_daemon_is_gone(said):
    with pytest.raises(ProcessLookupError):
        os.kill(int(re.search(r"daemon is process (\d+)", said)[1]), 0)


def test_it_trains_plays_plots_and_stops(tmp_path):
    result = phasecast("demo", "--model", "seasonal", "--speed", 0, cwd=tmp_path)
    assert "simulated" in result.stderr
    assert "288 forecasts: 288 good." in result.stdout
    assert re.search(r"ALERT inflection peak raised", result.stdout)
    assert [path.name for path in tmp_path.iterdir()] == ["phasecast-demo.png"]
    assert (tmp_path / "phasecast-demo.png").read_bytes().startswith(b"\x89PNG")
    assert_daemon_is_gone(result.stderr)


@pytest.mark.parametrize("number", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.slow)])
def test_an_interruption_leaves_nothing_behind(tmp_path, number):
    data, scratch = write_history(tmp_path / "mine.csv", simulate_feeder(12)), tmp_path / "scratch"
    scratch.mkdir()
    command = [*PHASECAST, "demo", "--data", data, "--model", "persistence"]
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE, text=True) as process:
        said = ""
        while "Playing" not in said and (line := process.stderr.readline()):
            said += line
        process.send_signal(number)
        said += process.stderr.read()
    assert process.returncode != 0
    assert "Traceback" not in said
    assert "simulated" not in said
    assert not list(scratch.glob("phasecast-demo-*"))
    assert_daemon_is_gone(said)
