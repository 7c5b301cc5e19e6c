"""Weather forecasts from a stand-in for the service, through a broker or a file, to a daemon."""

import json
import os
import re
import shlex
import signal
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from phasecast_edge.grid import iso
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_trainer.demo.broker import LOOPBACK, free_port
from tests.support.brokers import Listener, mosquitto, wait_until
from tests.support.commands import phasecast, write_history
from tests.support.processes import EDGE, daemon, edge, logged, stamped, status, write_config
from tests.support.timeline import STEP, T0
from tests.support.weather import plain_forecast, sunny_feeder

UNIT = (Path(__file__).parents[2] / "deploy" / "phasecast-weather.service").read_text()
TOPIC = "weather/sub7"


def configured(folder, series, broker, table):
    config = write_config(folder, [series], broker)
    config.write_text(f"{config.read_text()}[weather]\n{table}\n")
    return config


@contextmanager
def weather_service(body, code=200):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(code)
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    with HTTPServer((LOOPBACK, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://{LOOPBACK}:{server.server_port}/v1/forecast?apikey=secret"
        server.shutdown()


@pytest.fixture(scope="module")
def feeder1(tmp_path_factory):
    folder = tmp_path_factory.mktemp("starter")
    phasecast("starter", "--out", folder)
    return {"name": "feeder1", "bundle": folder, "topic": "scada/feeder1/p"}


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", LOOPBACK)


def run_the_unit(config, url):
    _, *words = shlex.split(re.search(r"^ExecStart=(.+)", UNIT, re.MULTILINE)[1])
    command = [*EDGE, *(str(config) if word.endswith(".toml") else word for word in words)]
    subprocess.run(command, env=os.environ | {"PHASECAST_WEATHER_URL": url}, check=True)


def weather_reasons(listener, series, slot):
    listener.publish(series["topic"], stamped(T0 + slot * STEP, 4 + slot % 3))
    reasons = listener.until("forecast", origin=iso(T0 + slot * STEP)).payload["reasons"]
    return [reason.removeprefix("weather_forecast_") for reason in reasons if reason.startswith("weather_")]


def test_a_fetched_forecast_outlives_a_kill_and_bad_payloads_and_its_end_is_told(tmp_path, feeder1):
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        config = configured(tmp_path, feeder1, broker, f'topic = "{TOPIC}"')
        with daemon(config) as process:
            listener.until("status", state="online")
            assert weather_reasons(listener, feeder1, 1) == ["missing"]
            with weather_service(plain_forecast(T0, 4)) as url:
                run_the_unit(config, url)
            assert weather_reasons(listener, feeder1, 2) == []
            assert "temperature from 2030-03-27T00:00:00Z" in edge(config, "check", "--listen", 0.2, code=1).stdout
            listener.publish(TOPIC, "", retain=True)
            listener.drain()
            process.kill()
        with daemon(config):
            listener.until("status", state="online")
            for bad in ("[1", plain_forecast(T0, 99)[:-9], plain_forecast(T0, 99) + " " * 2**21):
                listener.publish(TOPIC, bad)
            assert weather_reasons(listener, feeder1, 3) == []
            assert weather_reasons(listener, feeder1, 5) == ["short"]
            assert weather_reasons(listener, feeder1, 16) == ["stale"]
            listener.publish(TOPIC, plain_forecast(T0, 99, temperature=283.0))
            assert weather_reasons(listener, feeder1, 17) == ["implausible"]
            assert listener.until("alert", type="data", state="raised").payload["time"] == iso(T0 + 5 * STEP)
            wait_until(lambda: status(config)["counters"].get("weather_forecasts_refused") == 4, "the status")
            assert "283 °C" in status(config)["faults"]["weather_forecast_refused"]
            listener.publish(TOPIC, plain_forecast(T0, 99))
            assert weather_reasons(listener, feeder1, 18) == []
            listener.until("alert", type="data", state="cleared")


@pytest.mark.slow
def test_a_reload_takes_up_a_file_which_is_then_followed(tmp_path, feeder1):
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        with daemon(write_config(tmp_path, [feeder1], broker)) as process:
            listener.until("status", state="online")
            assert weather_reasons(listener, feeder1, 1) == []
            config = configured(tmp_path, feeder1, broker, 'file = "weather.json"')
            assert "weather.json is of no use: it cannot be read" in edge(config, "check").stderr
            process.send_signal(signal.SIGHUP)
            logged(tmp_path, "reloaded")
            assert weather_reasons(listener, feeder1, 2) == ["missing"]
            with weather_service(plain_forecast(T0, 24)) as url:
                edge(config, "fetch-weather", "--url", url)
            wait_until(lambda: status(config)["counters"].get("weather_forecasts"), "the file to be read")
            assert weather_reasons(listener, feeder1, 3) == []
            assert not status(config)["faults"]
        assert "temperature from 2030-03-27T00:00:00Z" in edge(config, "check").stdout


@pytest.mark.slow
def test_a_daemon_that_is_killed_on_the_way_publishes_what_replay_prints(tmp_path, feeder1):
    history, radiation = sunny_feeder(12, STEP)
    times, rows = history.times.tolist(), ["issued,time,radiation"]
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        config = configured(tmp_path, feeder1, broker, f'topic = "{TOPIC}"')
        for days in (range(9), range(9, 11)):
            with daemon(config) as process:
                listener.until("status", state="online")
                for first in (96 * day for day in days):
                    points = [
                        {"time": times[at], "radiation": radiation[at] + first % 7} for at in range(first, first + 192)
                    ]
                    rows += [f"{times[first]},{point['time']},{point['radiation']}" for point in points]
                    listener.publish(TOPIC, json.dumps({"issued": times[first], "points": points}))
                    for at in range(first, first + 96):
                        listener.publish(feeder1["topic"], stamped(times[at], history.load[at]))
                    listener.until("forecast", origin=iso(times[at]))
                process.kill()
        heard = {forecast["origin"]: forecast for forecast in listener.payloads("forecast")}
    (tmp_path / "weather.csv").write_text("\n".join(rows))
    words = ["replay", feeder1["bundle"], write_history(tmp_path / "load.csv", history.part(0, 11 * 96))]
    printed, without = (
        [json.loads(line)["payload"] for line in phasecast(*words, *more).stdout.splitlines() if "points" in line]
        for more in (["--series", "feeder1", "--weather-forecast", tmp_path / "weather.csv"], [])
    )
    assert list(heard.values()) == printed
    assert [one["points"] for one in printed[-96:]] != [one["points"] for one in without[-96:]]


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        ('{"error": true, "reason": "No latitude"}', 400, "HTTP 400.*No latitude"),
        (plain_forecast(T0, 24)[:300] + "Unexpected error", 200, "not whole JSON"),
        ("<html>Sign in</html>", 200, "not whole JSON"),
    ],
)
def test_a_failed_fetch_leaves_the_last_forecast_and_shows_no_key(tmp_path, feeder1, body, code, words):
    config = configured(tmp_path, feeder1, None, 'file = "weather.json"')
    (tmp_path / "weather.json").write_text("the last")
    with weather_service(body, code) as url:
        said = edge(config, "fetch-weather", "--url", url, code=2).stderr
    assert re.search(words, said)
    assert "secret" not in said
    assert (tmp_path / "weather.json").read_text() == "the last"


def test_a_fetch_fails_when_the_broker_is_away_or_refuses(tmp_path, feeder1):
    def fetch(broker):
        return edge(configured(tmp_path, feeder1, broker, f'topic = "{TOPIC}"'), "fetch-weather", "--url", url, code=2)

    with weather_service(plain_forecast(T0, 24)) as url:
        assert "cannot use the broker" in fetch(BrokerConfig(port=free_port())).stderr
        with mosquitto(tmp_path, settings="allow_anonymous false") as broker:
            assert "Not authorized" in fetch(broker).stderr
