"""Mosquitto's sessions, queues and absences."""

import signal
import threading
import time

from phasecast_edge.daemon.config import BrokerConfig
from phasecast_edge.grid import iso
from phasecast_trainer.demo.broker import free_port
from phasecast_trainer.demo.feeder import START, simulate_feeder
from phasecast_trainer.live.client import LiveClient
from phasecast_trainer.live.player import Player, load_readings
from tests.support.brokers import Listener, mosquitto, wait_until
from tests.support.processes import daemon, stamped, write_config


def logged(folder, words):
    wait_until(lambda: words in (folder / "daemon.log").read_text(), f"the log to say {words!r}")


def test_it_outlasts_a_broker_that_is_down_refuses_it_and_forgets_it(tmp_path, feeder1):
    broker = BrokerConfig(port=free_port())
    with daemon(write_config(tmp_path, [feeder1], broker)):
        logged(tmp_path, "Connection refused")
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
        status = listener.until("status", state="offline").payload

    counters = status["series"]["feeder1"]["counters"]
    assert (counters["readings"], counters["stored_without_time"]) == (72, 70)
    assert status["counters"]["unknown_topic"] == 1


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


def test_playing_to_nobody_ends_and_reports_no_answer(tmp_path):
    with mosquitto(tmp_path) as broker, LiveClient(broker, ["phasecast/#"]) as client:
        player = Player(client, "scada/p", patience=0.1)
        player.play(load_readings(simulate_feeder(3)))
    assert (player.sent, player.answered) == (288, 0)
