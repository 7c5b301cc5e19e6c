"""Mosquitto's sessions, queues and absences."""

import signal
import sqlite3
import threading
import time
from contextlib import closing, nullcontext
from dataclasses import replace

import pytest

from phasecast_edge.grid import iso
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_trainer.demo.broker import free_port
from phasecast_trainer.demo.feeder import START, simulate_feeder
from phasecast_trainer.live.client import LiveClient
from phasecast_trainer.live.player import Player, load_readings
from tests.support.brokers import Cable, Listener, mosquitto, wait_until
from tests.support.feeds import Feed
from tests.support.processes import daemon, edge, logged, rigged_daemon, stamped, status, write_config


def test_it_outlasts_a_broker_that_is_down_refuses_it_and_forgets_it(tmp_path, feeder1):
    broker = BrokerConfig(port=free_port())
    with daemon(config := write_config(tmp_path, [feeder1], broker)):
        wait_until(lambda: "Connection refused" in str(status(config)["faults"]), "the status to tell")
        assert status(config, code=1)["state"] == "connecting"
        with mosquitto(tmp_path, broker.port, "allow_anonymous false"):
            logged(tmp_path, "Not authorized")
        for connections in (1, 2):
            with mosquitto(tmp_path, broker.port), Listener(broker) as listener:
                assert listener.until("status", state="online").payload["counters"]["connections"] == connections
                listener.publish(feeder1["topic"], stamped(START + 900 * connections, 1.0))
                listener.until("forecast", origin=iso(START + 900 * connections))


def test_readings_queued_while_it_was_stopped_count_only_with_a_stamp(tmp_path, feeder1):
    topic, retired = feeder1["topic"], feeder1 | {"name": "old", "topic": "scada/old/p"}
    present = time.time() // 900 * 900
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        with daemon(write_config(tmp_path, [feeder1, retired], broker)):
            listener.until("status", state="online")
        listener.until("status", state="offline")
        listener.publish(retired["topic"], "1")
        for i in range(70):  # more than the broker sends in one go
            listener.publish(topic, stamped(present + 900 * (i - 70), 1.0))
            listener.publish(topic, "99")
        listener.drain()
        with daemon(write_config(tmp_path, [feeder1], broker)):
            listener.until("status", state="online")
            for name, payload in ((retired["topic"], "1"), (topic, "3"), (topic, stamped(present + 1800, 1.0))):
                listener.publish(name, payload)
            listener.until("forecast", origin=iso(present + 1800))
        last = listener.until("status", state="offline").payload

    counters = last["series"]["feeder1"]["counters"]
    assert (counters["readings"], counters["stored_without_time"]) == (72, 70)
    assert last["counters"]["unknown_topic"] == 1


def test_full_speed_loses_nothing_to_a_daemon_that_stalls(tmp_path, feeder1):
    played = load_readings(simulate_feeder(16))
    heard = []
    with mosquitto(tmp_path) as broker, daemon(write_config(tmp_path, [feeder1], broker)) as process:
        logged(tmp_path, "subscribed")
        process.send_signal(signal.SIGSTOP)
        threading.Timer(1.0, process.send_signal, [signal.SIGCONT]).start()
        with LiveClient(broker, ["phasecast/#"]) as client:
            Player(client, feeder1["topic"], heard.append).play(played)
    origins = [output.payload["origin"] for output in heard if output.kind == "forecast"]
    assert origins == [iso(reading.time) for reading in played]
    assert len(played) > 1500  # Mosquitto would have queued 1000


@pytest.mark.slow
def test_a_slow_daemon_does_not_blame_the_broker_for_answers_that_wait_behind_a_backlog(tmp_path, feeder1):
    slowly = (
        "import time; from phasecast_edge.daemon.gateway import Gateway; deliver = Gateway.deliver\n"
        "Gateway.deliver = lambda *arguments: time.sleep(0.02) or deliver(*arguments)"
    )
    unpaced = "allow_anonymous true\nmax_inflight_messages 0"
    with mosquitto(tmp_path, settings=unpaced) as broker, Listener(broker) as listener:
        with rigged_daemon(config := write_config(tmp_path, [feeder1], replace(broker, timeout=2)), slowly):
            listener.until("status", state="online")
            for slot in range(400):
                listener.publish(feeder1["topic"], stamped(START + 900 * slot, slot % 7))
            listener.until("forecast", origin=iso(START + 900 * 399))
        assert "stalls" not in status(config)["counters"]


def test_playing_to_nobody_ends_and_reports_no_answer(tmp_path):
    with mosquitto(tmp_path) as broker, LiveClient(broker, ["phasecast/#"]) as client:
        player = Player(client, "scada/p", patience=0.1)
        player.play(load_readings(simulate_feeder(3)))
    assert (player.sent, player.answered) == (288, 0)


@pytest.mark.parametrize("is_killed", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_after_a_dead_connection_come_all_alerts_and_only_the_newest_forecast(tmp_path, feeder1, is_killed):
    feed = Feed(feeder1, days=2)
    unpaced = "allow_anonymous true\nmax_inflight_messages 0"  # readings keep coming without acknowledgements
    with mosquitto(tmp_path, settings=unpaced) as broker, Cable(broker) as cable, Listener(broker) as listener:
        config = write_config(tmp_path, [feeder1], cable.address)
        with daemon(config) as process:
            listener.until("status", state="online")
            cable.is_jammed = True
            feed.send(listener, len(feed))
            wait_until(lambda: status(config)["series"]["feeder1"]["origin"] == feed.origin, "the last forecast")
            cable.cut()
            if is_killed:
                wait_until(lambda: stored_forecasts(tmp_path) == 1, "the outbox to be thinned")
                process.kill()
                process.wait()
            cable.is_jammed = False
            with daemon(config) if is_killed else nullcontext():
                listener.until("status", state="online")
    assert listener.payloads("alert") == feed.expected("alert") != []
    assert listener.payloads("forecast") == feed.expected("forecast")[-1:]
    assert edge(config, "export").stdout == feed.csv()


def stored_forecasts(folder):
    with closing(sqlite3.connect(folder / "state/state.db")) as connection:
        return connection.execute("SELECT count(*) FROM outbox WHERE retain").fetchone()[0]


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_a_restart_drops_an_edited_wildcard_and_ignores_the_retained_value(tmp_path, feeder1, protocol):
    topic = feeder1["topic"]
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        broker = replace(broker, protocol=protocol)
        with daemon(write_config(tmp_path, [feeder1 | {"topic": "scada/#"}], broker)):
            listener.until("status", state="online")
            listener.publish(topic, stamped(START, 1.0), retain=True)
            listener.until("forecast")
        listener.publish(topic, stamped(START + 900, 2.0))  # queued in the session
        listener.drain()
        with daemon(config := write_config(tmp_path, [feeder1], broker)):
            logged(tmp_path, "subscribed", times=2)
            listener.publish("scada/other", stamped(START + 1800, 9.0))
            listener.publish(topic, stamped(START + 2700, 3.0))
            listener.until("forecast", origin=iso(START + 2700))
    assert [forecast["origin"] for forecast in listener.payloads("forecast")] == [
        iso(START + t) for t in (0, 900, 2700)
    ]
    assert status(config)["counters"] == {"connections": 1}
    assert status(config)["series"]["feeder1"]["counters"] == {"duplicate": 1, "forecasts": 3, "readings": 4}
