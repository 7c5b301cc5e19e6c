import json
import subprocess
import sys

import numpy as np
import pytest
from jsonschema import ValidationError

from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support.brokers import Listener, mosquitto
from tests.support.bundles import loaded_bundle, make_bundle
from tests.support.manual import code_blocks
from tests.support.processes import daemon, stamped, write_config
from tests.support.schemas import validate
from tests.support.timeline import STEP, T0, Driver

EXAMPLES = dict(zip(("forecast", "alert", "status"), map(json.loads, code_blocks("mqtt.md", "json")), strict=True))


@pytest.mark.parametrize("kind", EXAMPLES)
def test_the_pages_examples_fit_their_schemas_and_wrong_ones_do_not(kind):
    validate(kind, EXAMPLES[kind])
    for change in ({"schema": 2}, {"undocumented": 1}, {"series": 7}):
        with pytest.raises(ValidationError):
            validate(kind, EXAMPLES[kind] | change)


def test_every_type_of_message_from_the_core_fits_its_schema():
    feeder, wander = simulate_feeder(3).load, 3 + np.random.default_rng(0).normal(0, 0.02, 150).cumsum()
    driver = Driver(loaded_bundle("seasonal"), overload_above=6, reverse_flow_below=0)
    driver.play([*feeder, *wander, *[4.5] * 20, 3, 1e9, 1e9, 1e9, 3])
    for kind, payload in driver.messages:
        validate(kind, payload)
    assert {forecast["quality"] for forecast in driver.forecasts} == {"good", "degraded", "fallback"}
    assert all(map(driver.alerts, ("inflection", "overload", "reverse_flow", "data", "drift")))


def test_a_live_daemon_fits_the_schemas_and_the_subscriber_example_shows_it(tmp_path):
    working = {"name": "f1", "bundle": make_bundle(tmp_path / "bundle"), "topic": "scada/f1", "overload_above": 1}
    broken = {"name": "f2", "bundle": "nowhere", "topic": "scada/f2"}
    (example,) = code_blocks("mqtt.md", "python")
    assert len([line for line in example.splitlines() if line]) <= 10
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        with daemon(write_config(tmp_path, [working, broken], broker)) as process:
            listener.until("status", state="online")
            for slot in (1, 2):
                listener.publish("scada/f1", stamped(T0 + slot * STEP, 4.25))
                listener.until("forecast")
            while not listener.until("status").payload["series"]["f1"]["accuracy"]:
                pass
            process.kill()
            listener.until("status", state="offline")
        command = [sys.executable, "-u", "-c", example.replace("1883", str(broker.port))]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as subscriber:
            try:
                line = subscriber.stdout.readline()
            finally:
                subscriber.kill()
    assert line.split()[:4] == ["f1", "2030-03-27T00:45:00Z", "4.25", "MW"]
    assert listener.payloads("status")[-2]["series"]["f1"]["open_alerts"]
    for output in listener.heard:
        validate(output.kind, output.payload)
