"""Sparkplug, weather and `check --listen`, behind a real broker."""

import json
import queue
from pathlib import Path

from click.testing import CliRunner
from paho.mqtt.client import CallbackAPIVersion, Client

from phasecast_edge.cli import main
from phasecast_edge.grid import iso
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_trainer.demo.broker import free_port
from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support.brokers import PATIENCE, Listener, mosquitto
from tests.support.commands import phasecast, write_history
from tests.support.processes import daemon, stamped, write_config
from tests.support.telemetry import SPARKPLUG, STAMP
from tests.support.weather import with_simulated_weather

METRIC = {"topic": "spBv1.0/g/DDATA/n/d", "format": "sparkplug", "value": "P", "scale": 0.01, "mode": "hold"}


def check(config, *arguments):
    return CliRunner().invoke(main, ["check", "--config", str(config), *arguments], catch_exceptions=False)


def test_a_sparkplug_node_is_asked_for_its_birth_and_then_followed(tmp_path, feeder1):
    commands = queue.SimpleQueue()
    node = Client(CallbackAPIVersion.VERSION2)
    node.on_message = lambda _client, _userdata, message: commands.put(message)
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        node.connect(broker.host, broker.port)
        node.subscribe("spBv1.0/g/NCMD/n", qos=1)
        node.loop_start()
        with daemon(write_config(tmp_path, [feeder1 | METRIC | {"rebirth": True}], broker)):
            command = commands.get(timeout=PATIENCE)
            node.publish("spBv1.0/g/NBIRTH/n", SPARKPLUG["node_birth"])
            node.publish("spBv1.0/g/DBIRTH/n/d", SPARKPLUG["birth"])
            forecast = listener.until("forecast").payload
        node.disconnect()
        node.loop_stop()
    assert (command.qos, b"Node Control/Rebirth" in command.payload) == (0, True)
    assert (forecast["origin"], forecast["points"][0]["value"]) == (iso(STAMP), 4.125)


def test_check_shows_what_was_read_or_why_not(tmp_path, broker, feeder1):
    payloads = {"good": stamped(STAMP, 4.5), "watts": stamped(STAMP, 4500), "local": stamped("2026-03-02 11:15", 1)}
    series = [feeder1 | {"name": name, "topic": name} for name in (*payloads, "quiet")]
    series.append(feeder1 | {"name": "mistyped", "topic": "good", "value": "p"})
    with Listener(broker) as listener:
        for topic, payload in payloads.items():
            listener.publish(topic, payload, retain=True)
        listener.drain()
        result = check(write_config(tmp_path, series, broker), "--listen", "0.5")
        assert check(write_config(tmp_path, series[:1], broker), "--listen", "0.3").exit_code == 0
        assert listener.receive(0.1) is None
    assert result.exit_code == 1
    for words in (
        "good: messages 1, readings 1\n  last 4.5 at 2026-03-02T10:15:00Z (its own stamp",
        "watts: messages 1, readings 0\n  implausible (1)",
        "local: messages 1, readings 0\n  time_without_offset (1): the stamp has no offset; set `timezone`",
        "quiet: messages 0, readings 0\n  nothing came on 'quiet'",
        "mistyped: messages 1, readings 0\n  none matched",
    ):
        assert words in result.stdout


def test_check_names_a_broker_that_is_not_there(tmp_path, feeder1):
    result = check(write_config(tmp_path, [feeder1], BrokerConfig(port=free_port())), "--listen", "1")
    assert (result.exit_code, "cannot use the broker" in result.stderr) == (2, True)


def test_played_weather_gives_what_replay_prints(tmp_path):
    history = with_simulated_weather(simulate_feeder(10))
    bundle = tmp_path / "bundle"
    known = write_history(tmp_path / "known.csv", history.part(0, 8 * 96))
    phasecast("train", known, "--out", bundle, "--model", "lmd-bbo-rbf", "--weather")
    file = write_history(tmp_path / "new.csv", history.part(8 * 96))
    printed = phasecast("replay", bundle, file, "--gateway", "sub7", "--series", "f1").stdout
    series = {"name": "f1", "bundle": bundle, "topic": "p", "temperature.topic": "t"}
    assert "the model reads humidity, which has no source" in check(write_config(tmp_path, [series])).stderr

    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        with daemon(write_config(tmp_path, [series | {"humidity.topic": "h"}], broker)):
            listener.until("status", state="online")
            listener.publish("t", "true")
            listener.drain()
            topics = ["--topic", "p", "--temperature-topic", "t", "--humidity-topic", "h"]
            phasecast("play", file, *topics, "--port", broker.port)
        counters = listener.until("status", state="offline").payload["series"]["f1"]["counters"]

    heard = [{"topic": o.topic, "payload": o.payload} for o in listener.heard if o.kind != "status"]
    assert heard == [json.loads(line) for line in printed.splitlines()]
    assert "missing_weather" not in listener.payloads("forecast")[-1]["reasons"]
    assert (counters["weather_readings"], counters["weather_not_a_number"]) == (2 * 192, 1)


def test_a_huge_payload_is_counted_without_being_held_in_memory(tmp_path, feeder1):
    def peak_megabytes(process):
        return int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024

    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        with daemon(write_config(tmp_path, [feeder1], broker)) as process:
            listener.until("status", state="online")
            before = peak_megabytes(process)
            listener.publish(feeder1["topic"], "1" * 40_000_000)
            listener.publish(feeder1["topic"], stamped(STAMP, 4.0))
            listener.until("forecast")
            assert peak_megabytes(process) - before < 20
        assert listener.until("status", state="offline").payload["series"]["feeder1"]["counters"]["too_large"] == 1
