"""Disks, databases and clocks that go wrong under a running daemon."""

import resource
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.brokers import Listener, mosquitto, wait_until
from tests.support.feeds import Feed, without_repeats
from tests.support.processes import EDGE, daemon, edge, in_own_mounts, rigged_daemon, status, write_config

EAGER = "from phasecast_edge.storage import recovery\nrecovery.RETRY = 0.1"


@pytest.fixture
def site(tmp_path, feeder1):
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        yield write_config(tmp_path, [feeder1], broker), listener, Feed(feeder1, days=3)


def until_faults(listener, *faults):
    while set((payload := listener.until("status", state="online").payload)["faults"]) != set(faults):
        pass
    return payload


def run_for(site, slots):
    config, listener, feed = site
    with daemon(config):
        listener.until("status", state="online")
        feed.play(listener, slots)
    listener.until("status", state="offline")


def test_while_writes_fail_it_forecasts_and_afterwards_stores_what_it_missed(site):
    config, listener, feed = site
    with rigged_daemon(config, EAGER) as process:
        listener.until("status", state="online")
        feed.play(listener, 50)
        limits = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (4096, limits[1]))
        feed.play(listener, 50)
        until_faults(listener, "storage_failed")
        assert "storage_failed: cannot store" in edge(config, "status", code=1).stdout
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, limits)
        until_faults(listener)
        process.kill()
    run_for(site, 50)
    assert listener.payloads("forecast") == feed.expected("forecast")
    assert edge(config, "export").stdout == feed.csv()


@pytest.mark.slow
def test_a_disk_that_really_fills(site, tmp_path):
    config, listener, feed = site
    (state := tmp_path / "state").mkdir()
    with rigged_daemon(config, EAGER, in_own_mounts(f"mount -t tmpfs -o size=2m none {state}")) as process:
        listener.until("status", state="online")
        inside = Path(f"/proc/{process.pid}/root{state}")
        with pytest.raises(OSError, match="No space"):
            (inside / "filler").write_bytes(bytes(4 << 20))
        feed.play(listener, 200)
        assert "full" in until_faults(listener, "storage_failed")["faults"]["storage_failed"]
        (inside / "filler").unlink()
        feed.play(listener, 1)
        until_faults(listener)
        shutil.copytree(inside, state, dirs_exist_ok=True)
    assert listener.payloads("forecast") == feed.expected("forecast")
    assert edge(config, "export").stdout == feed.csv()


@pytest.mark.slow
@pytest.mark.parametrize("was_killed", [False, True])
def test_on_a_read_only_disk_it_carries_on_from_what_is_stored(site, tmp_path, was_killed):
    config, listener, feed = site
    with daemon(config) as process:
        listener.until("status", state="online")
        feed.play(listener, 100)
        if was_killed:
            process.kill()
    listener.until("status", state="offline")
    state = tmp_path / "state"
    with rigged_daemon(
        config, wrapper=in_own_mounts(f"mount --bind {state} {state} && mount -o remount,bind,ro {state}")
    ):
        until_faults(listener, "storage_failed")
        assert feed.play(listener, 20) == feed.expected("forecast")[-1]
        assert subprocess.run([*EDGE, "run", "--config", config], timeout=30).returncode == 2


@pytest.mark.slow
def test_it_forecasts_without_a_state_folder(site, tmp_path):
    config, listener, feed = site
    (tmp_path / "state").write_text("in the way")
    with rigged_daemon(config, EAGER):
        until_faults(listener, "storage_failed")
        feed.play(listener, 10)
        (tmp_path / "state").unlink()
        until_faults(listener)
    assert edge(config, "export").stdout == feed.csv()


@pytest.mark.parametrize("start", [pytest.param(0, marks=pytest.mark.slow), 2048])
def test_a_corrupt_database_is_set_aside_whole(site, tmp_path, start):
    config, listener, feed = site
    run_for(site, 100)
    file = tmp_path / "state/state.db"
    damaged = file.read_bytes()[:start].ljust(file.stat().st_size, b"x")
    file.write_bytes(damaged)
    assert "restart the daemon" in edge(config, "export", code=2).stderr
    with daemon(config):
        until_faults(listener, "storage_corrupt")
        feed.play(listener, 5)
    assert [path.read_bytes() for path in file.parent.glob("state.corrupt-*.db")] == [damaged]
    assert edge(config, "export").stdout.splitlines()[1:] == feed.csv().splitlines()[-5:]


def test_a_second_daemon_is_refused_and_the_first_goes_on(site):
    config, listener, feed = site
    with daemon(config):
        listener.until("status", state="online")
        second = subprocess.run([*EDGE, "run", "--config", config], capture_output=True, text=True, timeout=30)
        feed.play(listener, 1)
    assert (second.returncode, "another daemon is already running" in second.stderr) == (2, True)
    assert status(config, code=3)["counters"] == {"connections": 1}


def test_newer_state_is_refused_by_every_command_and_left_untouched(site, tmp_path, feeder1):
    config, _, feed = site
    (file := tmp_path / "history.csv").write_text(feed.csv(10))
    edge(config, "import", file)
    with closing(sqlite3.connect(tmp_path / "state/state.db")) as connection:
        connection.execute("PRAGMA user_version = 99")
    before = {path: path.read_bytes() for path in (tmp_path / "state").iterdir()}
    for command in (["check"], ["status"], ["export"], ["rollback"], ["import", file], ["install", feeder1["bundle"]]):
        assert "format version 99, newer" in edge(config, *command, code=2).stderr
    result = subprocess.run([*EDGE, "run", "--config", config], capture_output=True, text=True, timeout=30)
    assert (result.returncode, "upgrade phasecast" in result.stderr) == (2, True)
    assert {path: path.read_bytes() for path in (tmp_path / "state").iterdir()} == before


@pytest.mark.slow
def test_a_step_of_the_gateways_clock_is_reported_and_changes_no_forecast(site, tmp_path):
    config, listener, feed = site
    flag = tmp_path / "stepped"
    stepping = f"import os, time\nreal = time.time\ntime.time = lambda: real() + 4e8 * os.path.exists({str(flag)!r})"
    with rigged_daemon(config, stepping):
        listener.until("status", state="online")
        feed.play(listener, 50)
        flag.touch()
        assert until_faults(listener, "clock_stepped")["counters"]["clock_steps"] == 1
        feed.play(listener, 50)
        wait_until(lambda: status(config)["series"]["feeder1"]["origin"] == feed.origin, "the report")
    assert listener.payloads("forecast") == feed.expected("forecast")
    assert edge(config, "export").stdout == feed.csv()


@pytest.mark.parametrize("was_killed", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_start_on_a_full_disk_carries_on_from_what_is_stored(site, tmp_path, feeder1, was_killed):
    config, listener, feed = site
    with daemon(config) as process:
        listener.until("status", state="online")
        feed.play(listener, 60)
        if was_killed:
            process.kill()
    listener.until("status", state="offline")
    state, saved = tmp_path / "state", tmp_path / "saved"
    shutil.copytree(state, saved)
    # An index that a kill left is emptied by the next to open it, and on a busy disk its room is gone at once.
    fill = f"mount -t tmpfs -o size=2m none {state} && cp {saved}/* {state} && truncate -cs 0 {state}/*-shm"
    full = in_own_mounts(f"{fill} && ! head -c 4M /dev/zero 2>/dev/null >{state}/filler")

    def command(*words):
        return subprocess.run([*full, *EDGE, *words, "--config", config], capture_output=True, text=True)

    assert command("export").stdout == feed.csv()
    with Path("/dev/full").open("w") as nowhere:
        lost = subprocess.run([*EDGE, "export", "--config", config], stdout=nowhere, stderr=subprocess.PIPE, text=True)
    assert (lost.returncode, lost.stderr.endswith("the output: No space left on device\n")) == (2, True)
    refused = command("install", feeder1["bundle"])
    assert (refused.returncode, "the disk is full" in refused.stderr) == (2, True), refused.stderr
    with rigged_daemon(config, EAGER, full) as process:
        assert "full" in until_faults(listener, "storage_failed")["faults"]["storage_failed"]
        feed.play(listener, 20)
        inside = Path(f"/proc/{process.pid}/root{state}")
        (inside / "filler").unlink()
        until_faults(listener)
        feed.play(listener, 20)
        shutil.copytree(inside, state, dirs_exist_ok=True)
    for kind in ("forecast", "alert"):
        assert without_repeats(listener.payloads(kind)) == feed.expected(kind)
    assert edge(config, "export").stdout == feed.csv()
