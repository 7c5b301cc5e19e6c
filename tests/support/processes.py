"""Configurations, histories and commands for tests with real processes."""

import json
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest
from click.testing import CliRunner

from phasecast_edge.cli import main
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_trainer.demo.daemon import running_daemon
from tests.support.brokers import PATIENCE, wait_until

PHASECAST = [sys.executable, "-c", "from phasecast_trainer.launch import main; main()"]
EDGE = [sys.executable, "-m", "phasecast_edge.launch"]


def needs(program):
    if not shutil.which(program):
        pytest.skip(f"needs {program}")


def in_own_mounts(script):
    """A command that runs `script`, then its arguments, where mounts affect nobody else."""
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        pytest.skip("needs user namespaces")
    return ["unshare", "-rm", "sh", "-c", f'{script} && exec "$@"', "sh"]


def write_config(folder, series, broker=None, **keys):
    """A configuration for the gateway sub7. `series` is a list of dicts, and `keys` are further top-level keys."""

    def table(pairs):
        return [f"{key} = {json.dumps(value, default=str)}" for key, value in pairs.items() if value is not None]

    lines = table({"gateway": "sub7", "state_dir": "state"} | keys)
    lines += ["[broker]", *table(vars(broker or BrokerConfig()))]
    for one in series:
        lines += ["[[series]]", *table(one)]
    path = folder / "phasecast.toml"
    path.write_text("\n".join(lines) + "\n")
    return path


def stamped(time, value):
    return json.dumps({"timestamp": time, "value": value})


@contextmanager
def daemon(config):
    """The running daemon. Its log is `daemon.log` beside the configuration, and must show no traceback."""
    log = config.with_name("daemon.log")
    try:
        with running_daemon(config, log) as process:
            yield process
    finally:
        print(log.read_text())
    assert "Traceback" not in log.read_text()


@contextmanager
def rigged_daemon(config, prelude="", wrapper=(), **options):
    """Like `daemon`, after the Python in `prelude` has run in its process, and under the command `wrapper`."""
    log = config.with_name("daemon.log")
    program = f"{prelude}\nfrom phasecast_edge.launch import main\nmain()"
    with log.open("ab") as file:
        command = [*wrapper, sys.executable, "-c", program, "run", "--config", config]
        process = subprocess.Popen(command, stdout=file, stderr=file, **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(PATIENCE)
        finally:
            process.kill()
            print(log.read_text())
    assert "Traceback" not in log.read_text()


def logged(folder, words, times=1):
    wait_until(lambda: (folder / "daemon.log").read_text().count(words) >= times, f"the log to say {words!r}")


def edge(config, *arguments, code=0, **options):
    """A `phasecast-edge` command, in this process."""
    arguments = [*map(str, arguments), "--config", str(config)]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False, **options)
    assert code in (None, result.exit_code), result.output
    return result


def status(config, code=None):
    return json.loads(edge(config, "status", "--json", code=code).stdout)


def phasecast(*arguments, **options):
    command = [*PHASECAST, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=180, **options)
    assert result.returncode == 0, result.stderr
    return result


def fault(config, name, words):
    wait_until(lambda: words in status(config)["faults"].get(name, ""), f"the fault {name} to say {words!r}")
    assert name in edge(config, "status", code=1).stdout


def recovered(config):
    wait_until(lambda: edge(config, "status", code=None).exit_code == 0, "the faults to end")
