"""`kill -9`, at chosen and at random moments, against a run that was never broken."""

import random
import signal
import time
from contextlib import contextmanager
from dataclasses import replace

import pytest

from phasecast_edge.grid import iso
from phasecast_trainer.demo.feeder import START
from tests.support.brokers import PATIENCE, Listener, mosquitto, wait_until
from tests.support.feeds import Feed, without_repeats
from tests.support.processes import daemon, edge, logged, rigged_daemon, stamped, status, write_config

DIE = """
import os
from phasecast_edge.{module} import {owner}
from phasecast_edge.storage.state_writer import StateWriter
post, method, posted = StateWriter.post, {owner}.{method}, []
StateWriter.post = lambda *arguments: (posted.append(1), post(*arguments))
def die(*arguments, **options):
    if len(posted) < 40:
        return method(*arguments, **options)
    {last_act}
    os.kill(os.getpid(), 9)
{owner}.{method} = die
"""
WINDOWS = {
    "during a save": ("storage.state_writer", "StateWriter", "_write", "method(*arguments, **options)"),
    "between commit and publish": ("mqtt.session", "Session", "flush", "pass"),
    "between publish and ack": ("mqtt.connection", "Connection", "acknowledge", "pass"),
}


def assert_unbroken(config, listener, feeds):
    for name, feed in feeds.items():
        for kind in ("forecast", "alert"):
            heard = [payload for payload in listener.payloads(kind) if payload["series"] == name]
            assert without_repeats(heard) == feed.expected(kind) != []
        stored = edge(config, "export", "--series", name).stdout
        assert stored.count("\n") == len(feed) + 1
        assert stored == feed.csv() or name == "held"  # a held reading fills the slot after its stamp


@contextmanager
def dying_once(folder, series, prelude):
    """A daemon that `prelude` kills during the block. The next one must finish the feed as if nothing had happened."""
    feed = Feed(series, days=1)
    with mosquitto(folder) as broker, Listener(broker) as listener:
        config = write_config(folder, [series], broker)
        with rigged_daemon(config, prelude) as process:
            listener.until("status", state="online")
            yield process, listener, feed
            assert process.wait(PATIENCE) == -signal.SIGKILL
        with daemon(config):
            feed.play(listener, len(feed))
        listener.until("status", state="offline")
    assert_unbroken(config, listener, {series["name"]: feed})


@pytest.mark.parametrize("window", WINDOWS)
def test_a_kill_in_each_window_loses_nothing_of_a_burst(tmp_path, feeder1, window):
    module, owner, method, last_act = WINDOWS[window]
    prelude = DIE.format(module=module, owner=owner, method=method, last_act=last_act)
    with dying_once(tmp_path, feeder1, prelude) as (process, listener, feed):
        process.send_signal(signal.SIGSTOP)  # so that each turn closes many slots
        feed.send(listener, len(feed))
        listener.drain()
        process.send_signal(signal.SIGCONT)


@pytest.mark.parametrize("kills", [5, pytest.param(100, marks=pytest.mark.slow)])
def test_kills_at_random_moments_lose_nothing(tmp_path, feeder1, kills):
    """One series closes its slots on the grid, one leaves each open until the next reading, and one holds."""
    chance, days, start_up = random.Random(kills), kills // 4 + 1, 0.0
    kinds = {"grid": ({"overload_above": 7}, 0), "early": ({}, 7), "held": ({"mode": "hold"}, 0)}
    series = [feeder1 | {"name": name, "topic": name, "grace": 600} | keys for name, (keys, _) in kinds.items()]
    feeds = {one["name"]: Feed(one, days, kinds[one["name"]][1]) for one in series}
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        for life in range(kills):
            config = write_config(tmp_path, series, replace(broker, protocol=chance.choice(["3.1.1", "5"])))
            started = time.monotonic()
            (tmp_path / "daemon.log").write_text("")
            with daemon(config) as process:
                if life % 5 == 3:  # while it starts, restores, or catches up
                    time.sleep(chance.uniform(0.7, 1.0) * start_up)
                else:
                    logged(tmp_path, "subscribed")
                    start_up = time.monotonic() - started
                for _ in range(chance.randint(5, 24)):
                    time.sleep(chance.uniform(0, 0.002))
                    for feed in feeds.values():
                        feed.send(listener, 1)
                time.sleep(chance.uniform(0, 0.003))
                process.kill()
        with daemon(config):
            for name, feed in feeds.items():
                while len(feed) - feed.sent > 200:  # the broker's queue holds 1000
                    feed.send(listener, 200)
                    listener.until("forecast", origin=iso(feed.slots[feed.sent - 2].time), series=name)
                feed.play(listener, 200)
        while listener.until("status", state="offline").payload.get("series") is None:
            pass
    assert_unbroken(config, listener, feeds)


def test_a_clean_stop_keeps_an_open_slot_and_a_kill_keeps_its_last_save(tmp_path, feeder1):
    def send(*values):
        for value in values:
            listener.publish(feeder1["topic"], stamped(START - 100 + value, value))

    def readings():
        return status(config)["series"]["feeder1"]["counters"].get("readings")

    eager = """
from phasecast_edge.daemon import status
from phasecast_edge.storage import state_writer
state_writer.SAVE_EVERY = status.LATEST = 0.5
"""
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        config = write_config(tmp_path, [feeder1], broker)
        with rigged_daemon(config, "from phasecast_edge.daemon import status\nstatus.LATEST = 0"):
            logged(tmp_path, "subscribed")
            send(1, 2, 3, 4, 5)
            wait_until(lambda: readings() == 5, "the readings")
        with rigged_daemon(config, eager) as process:
            send(6, 7, 8, 9, 10)
            wait_until(lambda: readings() == 10, "the readings")
            time.sleep(1.5)
            process.kill()
        with daemon(config):
            listener.publish(feeder1["topic"], stamped(START, 11))
            listener.until("forecast")
    assert edge(config, "export").stdout == f"timestamp,load\n{iso(START)},6\n"
