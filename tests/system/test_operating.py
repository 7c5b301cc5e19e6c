"""Reloads, commands and systemd, beside a running daemon."""

import os
import signal
import socket
import time

import pytest

from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_trainer.demo.broker import free_port
from tests.support.brokers import PATIENCE, Listener, mosquitto
from tests.support.bundles import exported, make_bundle
from tests.support.feeds import Feed
from tests.support.processes import daemon, edge, logged, rigged_daemon, stamped, status, write_config


@pytest.fixture
def live(tmp_path):
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        yield broker, listener


def test_install_and_rollback_take_effect_at_once_and_outlast_a_restart(tmp_path, live, feeder1):
    broker, listener = live
    old, new = (exported(model)[0].label for model in ("persistence", "seasonal"))
    feed = Feed(feeder1, days=1)
    config = write_config(tmp_path, [feeder1, feeder1 | {"name": "twin", "topic": "twin"}], broker)
    with daemon(config) as process:
        listener.until("status", state="online")
        assert feed.play(listener, 10)["model"] == old
        edge(config, "install", make_bundle(tmp_path / "new", "seasonal"), "--series", "feeder1")
        assert feed.play(listener, 10)["model"] == new
        assert status(config, code=0)["series"]["twin"]["model"] == old
        process.kill()
    with daemon(config):
        assert feed.play(listener, 10)["model"] == new
        edge(config, "rollback", "--series", "feeder1")
        assert feed.play(listener, 10)["model"] == old
        assert edge(config, "export", "--series", "feeder1").stdout == feed.csv()
        table = edge(config, "status").stdout
    assert table.startswith("gateway sub7: online")
    assert table.splitlines()[-1].split() == ["twin", "waiting", old, "-", "0", "-", "0"]
    assert "not running" in edge(config, "status", code=3).stdout


def test_an_import_warms_the_running_daemon(tmp_path, live, feeder1):
    broker, listener = live
    series = feeder1 | {"bundle": make_bundle(tmp_path / "bundle", "seasonal")}
    config, feed = write_config(tmp_path, [series], broker), Feed(series, days=9)
    with daemon(config):
        listener.until("status", state="online")
        assert feed.play(listener, 1)["reasons"] == ["warming_up"]
        feed.sent = 8 * 96
        assert "taken it up" in edge(config, "import", "-", input=feed.csv()).stderr
        forecast = feed.play(listener, 1)
    expected = feed.expected("forecast")[-1]
    assert forecast["quality"] == "good"
    assert [point["value"] for point in forecast["points"]] == [point["value"] for point in expected["points"]]


def test_reloads_lose_no_reading_and_a_bad_one_changes_nothing(tmp_path, live, feeder1):
    broker, listener = live
    series = feeder1 | {"bundle": make_bundle(tmp_path / "bundle")}
    added = feeder1 | {"name": "added", "topic": "added"}
    feed, config = Feed(series, days=2), write_config(tmp_path, [series], broker)

    def reload(words, times=1):
        feed.send(listener, 15)
        process.send_signal(signal.SIGHUP)
        feed.play(listener, 15)
        logged(tmp_path, words, times)

    with daemon(config) as process:
        listener.until("status", state="online")
        write_config(tmp_path, [series | {"grace": 20}, added], broker)  # a changed setting makes a new core
        reload("reloaded")
        Feed(added, days=1).play(listener, 1)
        good = config.read_text()
        config.write_text("gateway = ")
        reload("nothing has changed")
        config.write_text(good)
        assert "not valid TOML" in status(config, code=1)["faults"]["reload_failed"]
        (series["bundle"] / "model.onnx").write_bytes(b"half")
        reload("reloaded", 2)
        feed.play(listener, 1)
        found = status(config, code=1)
        assert (found["faults"], [*found["series"]["feeder1"]["faults"]]) == ({}, ["bad_bundle"])
        make_bundle(series["bundle"])
        reload("reloaded", 3)
        feed.play(listener, 1)
        assert status(config, code=0)["counters"] == {"connections": 1}
    assert [one for one in listener.payloads("forecast") if one["series"] == "feeder1"] == feed.expected("forecast")


@pytest.mark.slow
def test_a_reload_can_move_to_another_broker(tmp_path, live, feeder1):
    broker, listener = live
    feed = Feed(feeder1, days=1)
    with daemon(write_config(tmp_path, [feeder1], broker)) as process:
        listener.until("status", state="online")
        feed.play(listener, 30)
        with mosquitto(tmp_path) as other, Listener(other) as second:
            write_config(tmp_path, [feeder1], other)
            process.send_signal(signal.SIGHUP)
            listener.until("status", state="offline")
            second.until("status", state="online")
            assert feed.play(second, 1) == feed.expected("forecast")[-1]


def test_one_bad_bundle_spares_the_others_and_can_be_mended(tmp_path, live, feeder1):
    broker, listener = live
    bad = {"name": "bad", "bundle": "nowhere", "topic": "bad"}
    config = write_config(tmp_path, [bad, feeder1], broker)
    assert "series 'bad': there is no bundle folder" in edge(config, "check", code=2).stderr
    with daemon(config):
        series = listener.until("status", state="online").payload["series"]["bad"]
        assert (series["health"], series["reasons"]) == ("failed", ["bad_bundle"])
        listener.publish("bad", stamped(1_900_000_800, 1))
        Feed(feeder1, days=1).play(listener, 1)
        assert "bad: bad_bundle: there is no bundle folder" in edge(config, "status", code=1).stdout
        edge(config, "status", "--series", "feeder1", code=0)
        edge(config, "install", feeder1["bundle"], "--series", "bad")
        Feed(bad, days=1).play(listener, 1)
        assert status(config, code=0)["counters"]["not_running"] == 1


@pytest.mark.parametrize("is_abstract", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_systemd_hears_of_each_stage_and_is_fed_without_a_broker(tmp_path, feeder1, is_abstract):
    name = f"@phasecast-test-{os.getpid()}" if is_abstract else str(tmp_path / "notify")
    config = write_config(tmp_path, [feeder1], BrokerConfig(port=free_port()))

    def until(start):
        while not (text := systemd.recv(4096).decode()).startswith(start):
            pass
        return text

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" + name[1:] if is_abstract else name)
        systemd.settimeout(PATIENCE)
        with rigged_daemon(config, env=os.environ | {"NOTIFY_SOCKET": name, "WATCHDOG_USEC": "400000"}) as process:
            assert until("STATUS=").startswith("STATUS=series: 1 waiting; the broker at")
            until("READY=1")
            for _ in range(4):
                until("WATCHDOG=1")
            process.send_signal(signal.SIGHUP)
            assert int(until("RELOADING=1\nMONOTONIC_USEC=").rpartition("=")[2]) <= time.monotonic() * 1e6
            until("READY=1")
            process.terminate()
            until("STOPPING=1")
            assert process.wait() == 0
