"""`phasecast fleet` with real processes, a real Dask cluster and a real gateway."""

import logging
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import psutil
import pytest
from distributed import Client

from phasecast_edge.bundle.bundle import load_bundle
from phasecast_edge.errors import InputError
from phasecast_trainer.demo.broker import LOOPBACK, free_port
from phasecast_trainer.fleet.cluster import run_on_cluster
from phasecast_trainer.fleet.job import Job
from phasecast_trainer.fleet.local import run_locally
from tests.support.brokers import Listener, mosquitto, wait_until
from tests.support.bundles import make_bundle
from tests.support.feeds import Feed
from tests.support.fleets import outcomes, overview, write_feeders
from tests.support.processes import PHASECAST, daemon, edge, phasecast, write_config

NAMES = [f"feeder{number}" for number in range(7)]


class Fatal:
    """Kills the worker that opens it, as the kernel does when memory runs out."""

    def __reduce__(self):
        return signal.raise_signal, (signal.SIGKILL,)


class Quick:
    """Fails at once, with an answer that only a living worker can give."""

    def __reduce__(self):
        return int, ("alive",)


def jobs_around_a_fatal_one():
    return iter([Job("before", Quick(), None), Job("fatal", Fatal(), None), Job("after", Quick(), None)])


def deaths(products):
    return {product.summary.name: "died" in product.summary.message for product in products}


@contextmanager
def running(*command, **options):
    with subprocess.Popen(list(map(str, command)), text=True, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def fleet(folder, *options):
    command = ["fleet", "in", "--out", "out", "--model", "persistence", *options]
    return running(*PHASECAST, *command, cwd=folder, stderr=subprocess.PIPE)


def until_trained(process):
    assert any("trained" in line for line in process.stderr), "it ended before any series was trained"


@contextmanager
def cluster(folder, workers, *options):
    """The address, the scheduler and the workers. They run in a folder from which the fleet's paths lead nowhere."""
    folder.mkdir()
    port, dask = free_port(), [sys.executable, "-m", "dask"]
    address = f"tcp://{LOOPBACK}:{port}"
    private = ["--host", LOOPBACK, "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    settings = {"DASK_TEMPORARY_DIRECTORY": str(folder), "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    place = {"cwd": folder, "env": os.environ | settings}
    with ExitStack() as stack:
        scheduler = stack.enter_context(running(*dask, "scheduler", "--port", port, *private, **place))
        worker = [*dask, "worker", address, "--nthreads", 1, *private, *options]
        yield address, scheduler, [stack.enter_context(running(*worker, **place)) for _ in range(workers)]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("stop", [signal.SIGKILL, pytest.param(signal.SIGINT, marks=pytest.mark.slow)])
def test_a_stopped_run_leaves_no_worker_and_resumes(tmp_path, stop):
    write_feeders(tmp_path / "in", NAMES[:3])
    with fleet(tmp_path, "--workers", 1) as process:
        until_trained(process)
        children = psutil.Process(process.pid).children()
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)  # Ctrl-C reaches the whole group
        assert "Traceback" not in process.stderr.read()
        assert process.wait() != 0
        wait_until(lambda: all(map(has_ended, children)), "the workers to end")
    with fleet(tmp_path, "--workers", 1) as process:
        assert process.wait() == 0
    result = outcomes(tmp_path / "out")
    assert (result["feeder0"], result["feeder2"]) == ("unchanged", "trained")
    assert "data:image/png;base64,iVBOR" in (tmp_path / "out/feeder2/report.html").read_text()


def test_a_local_worker_s_death_fails_only_its_series():
    assert deaths(run_locally(jobs_around_a_fatal_one(), 2)) == {"before": False, "fatal": True, "after": False}


def test_jobs_are_drawn_only_as_workers_come_free():
    jobs = (Job(str(number), Quick(), None) for number in range(100))
    products = run_locally(jobs, 1)
    next(products)
    products.close()
    assert next(jobs).name == "1"


def test_a_dask_cluster_finishes_with_one_of_two_workers_killed(tmp_path):
    write_feeders(tmp_path / "in", NAMES)
    with cluster(tmp_path / "far", 2, "--no-nanny") as (address, _, workers), Client(address, timeout=60) as client:
        client.wait_for_workers(2, timeout=60)
        with fleet(tmp_path, "--scheduler", address) as process:
            until_trained(process)
            wait_until(lambda: all(client.processing().values()), "both workers to have work")
            workers[0].kill()
            assert process.wait() == 0, process.stderr.read()
    assert outcomes(tmp_path / "out") == dict.fromkeys(NAMES, "trained")
    for name, one in overview(tmp_path / "out").items():
        assert load_bundle(tmp_path / "out" / name).spec.label == one["model"]


@pytest.mark.slow
def test_a_series_that_kills_dask_workers_fails_alone(tmp_path):
    with cluster(tmp_path / "far", 1) as (address, _, _):
        products = run_on_cluster(jobs_around_a_fatal_one(), address)
        assert deaths(products) == {"before": False, "fatal": True, "after": False}


@pytest.mark.slow
def test_a_lost_or_absent_scheduler_is_said_plainly(tmp_path):
    write_feeders(tmp_path / "in", NAMES)
    with cluster(tmp_path / "far", 1, "--no-nanny") as (address, scheduler, _):
        with fleet(tmp_path, "--scheduler", address) as process:
            until_trained(process)
            scheduler.kill()
            said = process.stderr.read()
            assert (process.wait(), "Traceback" in said, "scheduler has gone" in said) == (2, False, True), said
        with fleet(tmp_path, "--scheduler", address) as process:
            assert "cannot reach a Dask scheduler" in process.stderr.read()


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [0.2, 12], ids=["unnoticed", "given up on"])
def test_a_scheduler_lost_while_a_job_is_drawn_is_said_plainly(tmp_path, caplog, monkeypatch, seconds):
    monkeypatch.setattr(logging.getLogger("distributed"), "handlers", [caplog.handler])

    def jobs(scheduler):
        yield Job("before", Quick(), None)
        sys.setswitchinterval(1)  # so that for a second, the client's thread cannot see what has happened
        scheduler.kill()
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            pass
        yield Job("after", Quick(), None)

    usual = sys.getswitchinterval()
    try:
        with cluster(tmp_path / "far", 1, "--no-nanny") as (address, scheduler, _):
            with Client(address, timeout=60) as client:
                client.wait_for_workers(1, timeout=60)
            with pytest.raises(InputError, match="scheduler has gone"):
                list(run_on_cluster(jobs(scheduler), address))
    finally:
        sys.setswitchinterval(usual)
    assert not [record for record in caplog.records if record.exc_info]


def test_a_gateway_s_export_is_retrained_installed_and_forecast_from(tmp_path):
    bundle, exports = tmp_path / "fleet" / "feeder1", write_feeders(tmp_path / "exports", [])
    series = {"name": "feeder1", "bundle": make_bundle(tmp_path / "shipped"), "topic": "scada/feeder1/p"}
    old, feed = load_bundle(make_bundle(bundle)).spec.label, Feed(series, days=11)
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        config = write_config(tmp_path, [series], broker)
        with daemon(config):
            listener.until("status", state="online")
            assert {feed.play(listener, 96)["model"] for _ in range(10)} == {old}

            def is_exported():
                edge(config, "export", "--out", exports / "feeder1.csv")
                return feed.origin in (exports / "feeder1.csv").read_text()

            wait_until(is_exported, "the newest slot to be stored")
            said = phasecast("fleet", exports, "--out", bundle.parent, "--model", "seasonal").stderr
            assert "feeder1 replaced. The new model won by" in said
            edge(config, "install", bundle, "--series", "feeder1")
            forecast = feed.play(listener, 1)
    new = overview(bundle.parent)["feeder1"]["model"]
    assert new.startswith("seasonal@")
    assert (forecast["model"], forecast["unit"], forecast["quality"]) == (new, "MW", "good")
