"""Counters and sums behind a real broker."""

import json

from click.testing import CliRunner

from phasecast_edge.cli import main
from phasecast_edge.grid import iso
from tests.support.brokers import Listener, mosquitto
from tests.support.processes import daemon, stamped, write_config
from tests.support.telemetry import STAMP


def test_import_minus_export_from_two_counters_outlives_a_kill(tmp_path, feeder1):
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        config = write_config(tmp_path, [feeder1 | {"topic": "in", "counter": True}], broker)
        config.write_text(config.read_text() + 'minus = [{ topic = "out" }]\n')

        def send(slot, totals):
            for topic, total in totals.items():
                listener.publish(topic, stamped(STAMP + 900 * slot, total))

        with daemon(config) as process:
            listener.until("status", state="online")
            send(0, {"in": 5000, "out": 700})
            send(1, {"in": 5001.5, "out": 700.25})
            listener.until("forecast")
            send(2, {"in": 5002.5})
            listener.drain()
            process.kill()
            process.wait()
        with daemon(config):
            listener.until("status", state="online")
            send(2, {"out": 700.75})
            send(3, {"in": 5003.5})
            send(4, {"in": 5004.5, "out": 701})
            send(5, {"in": 5005.5, "out": 701})
            listener.until("forecast", origin=iso(STAMP + 4500))
    forecasts = {one["origin"]: one["points"][0]["value"] for one in listener.payloads("forecast")}
    assert forecasts == {iso(STAMP + 900): 5, iso(STAMP + 1800): 2, iso(STAMP + 4500): 4}


def test_check_shows_the_parts_and_fails_on_phases_read_by_one_path(tmp_path, broker, feeder1):
    def check(**keys):
        config = write_config(tmp_path, [feeder1 | {"topic": "phases"} | keys], broker)
        result = CliRunner().invoke(main, ["check", "--config", str(config), "--listen", "0.3"], catch_exceptions=False)
        return result.exit_code, result.stdout

    with Listener(broker) as listener:
        listener.publish("phases", json.dumps({"timestamp": STAMP, "em": [{"p": p} for p in (1, 2, 1.5)]}), retain=True)
        listener.drain()
    for keys, code, words in (
        ({"value": "em/p"}, 1, "add the others with `plus`"),
        ({"value": "em/0/p", "plus": ["em/1/p", "em/2/p"]}, 0, "feeder1: the load is 4.5"),
        ({"value": "em/0/p", "minus": ["em/3/p"]}, 1, "no load without minus[0]"),
        ({"value": "em/0/p", "plus": ["em/1/p"], "counter": True}, 0, "(mean, counter, em/0/p + em/1/p)"),
    ):
        exit_code, printed = check(**keys)
        assert (exit_code, words in printed) == (code, True), printed
