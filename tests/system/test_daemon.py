"""The daemon as a process, behind each real broker."""

import json
import signal
from dataclasses import replace

import numpy as np
from click.testing import CliRunner

from phasecast_edge.grid import iso
from phasecast_trainer.cli import cli
from phasecast_trainer.demo.broker import embedded_broker
from phasecast_trainer.demo.feeder import START, simulate_feeder
from tests.support.brokers import Listener
from tests.support.commands import write_history
from tests.support.processes import daemon, stamped, write_config


def run(*arguments):
    result = CliRunner().invoke(cli, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result


def test_it_publishes_what_replay_prints(tmp_path, broker, feeder1):
    history = simulate_feeder(18).part(14 * 96)
    load = history.load.copy()
    load[150:157] = np.nan
    file = write_history(tmp_path / "history.csv", replace(history, load=load))
    printed = run("replay", feeder1["bundle"], file, "--gateway", "sub7", "--series", "feeder1").stdout
    expected = [json.loads(line) for line in printed.splitlines()]

    with Listener(broker) as listener, daemon(write_config(tmp_path, [feeder1], broker)) as process:
        listener.until("status", state="online")
        played = run("play", file, "--topic", feeder1["topic"], "--port", broker.port)
        process.terminate()
        last = listener.until("status", state="offline").payload
        assert process.wait() == 0

    assert "Warning" not in played.stderr
    assert [{"topic": o.topic, "payload": o.payload} for o in listener.heard if o.kind != "status"] == expected
    assert {"raised", "confirmed"} <= {alert["state"] for alert in listener.payloads("alert")}
    assert last["series"]["feeder1"]["counters"] == {"forecasts": 377, "readings": 377}


def test_many_series_keep_apart_and_the_will_follows_a_kill(tmp_path, broker, feeder1):
    series = [feeder1 | {"name": f"f{i}", "topic": f"scada/f{i}/p"} for i in range(100)]
    series.append(feeder1 | {"name": "twin", "topic": "scada/f7/p"})
    config = write_config(tmp_path, series, broker, prefix="grid/north")
    with Listener(broker, "grid/north/#") as listener, daemon(config) as process:
        assert len(listener.until("status", state="online").payload["series"]) == 101
        for i in range(100):
            listener.publish(f"scada/f{i}/p", stamped(START, i / 16))
        forecasts = [listener.until("forecast") for _ in series]
        process.kill()
        will = listener.until("status", state="offline")

    values = {forecast.topic: forecast.payload["points"][0]["value"] for forecast in forecasts}
    expected = {f"f{i}": i / 16 for i in range(100)} | {"twin": 7 / 16}
    assert values == {f"grid/north/sub7/{name}/forecast": value for name, value in expected.items()}
    assert will[:2] == ("grid/north/sub7/status", {"schema": 1, "gateway": "sub7", "state": "offline"})


def test_junk_is_counted_and_an_open_slot_closes_by_itself(tmp_path, feeder1):
    topic = feeder1["topic"]
    with embedded_broker() as broker, Listener(broker) as listener:
        listener.publish(topic, "99", retain=True)
        listener.drain()
        with daemon(write_config(tmp_path, [feeder1 | {"grace": 0}], broker)) as process:
            listener.until("status", state="online")
            for payload in ("true", "NaN", b"\xff{", stamped(0, 1.0), stamped(START - 0.1, 2.5)):
                listener.publish(topic, payload)
            forecast = listener.until("forecast").payload
            process.send_signal(signal.SIGINT)
            counters = listener.until("status", state="offline").payload["series"]["feeder1"]["counters"]
            assert process.wait() == 0
        shown = run("watch", "--port", broker.port, "--count", 2).stdout
        retained = run("watch", "--port", broker.port, "--count", 2, "--json").stdout

    assert (forecast["origin"], forecast["points"][0]["value"]) == (iso(START), 2.5)
    junk = ("stored_without_time", "not_a_number", "not_finite", "unreadable", "bad_time")
    assert counters == dict.fromkeys((*junk, "readings", "forecasts"), 1)
    assert "gateway sub7 offline" in shown
    assert "2026-03-02 00:00Z feeder1 00:15  2.50" in shown
    assert {"topic": "phasecast/sub7/feeder1/forecast", "payload": forecast} in map(json.loads, retained.splitlines())


def test_watch_shows_an_alert_that_was_raised_before_it_began_in_the_series_own_time(tmp_path, broker):
    run("starter", "--interval", "15min", "--horizon", "1h", "--timezone", "Asia/Tokyo", "--out", tmp_path / "bundle")
    series = {"name": "f1", "bundle": "bundle", "topic": "scada/f1", "overload_above": 2}
    with Listener(broker) as listener, daemon(write_config(tmp_path, [series], broker)):
        listener.until("status", state="online")
        listener.publish("scada/f1", stamped(START, 2.5))
        listener.until("alert", type="overload")
    shown = run("watch", "--port", broker.port, "--alerts", "--count", 1).stdout
    assert shown.startswith("2026-03-02 09:00 JST f1 ALERT overload measured raised limit 2 at risk from")
