"""What the running edge loads."""

import json
import os
import subprocess
import sys

import pytest

from phasecast_trainer.demo.broker import embedded_broker
from phasecast_trainer.demo.feeder import START
from tests.support.brokers import Listener
from tests.support.processes import EDGE, stamped, write_config

SPY = """
import json, os, sys

class Spy:
    settings = []

    def find_spec(self, name, *_):
        if name == "onnxruntime":
            self.settings.append(os.environ.get("ORT_DISABLE_TELEMETRY"))
            os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # even a failing test must send nothing

sys.meta_path.insert(0, Spy())
from phasecast_edge.launch import main
try:
    main()
finally:
    print(json.dumps([Spy.settings, sorted(sys.modules)]))
"""


@pytest.mark.parametrize(
    ("words", "spared"),
    [
        (["--config", "{}"], {"click", "phasecast_edge.commands"}),
        (["--config={}"], {"phasecast_edge.commands.history"}),
    ],
    ids=["as the service", "through click"],
)
def test_it_silences_onnxruntime_first_and_loads_nothing_of_the_desk(tmp_path, feeder1, words, spared):
    environment = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    with embedded_broker() as broker, Listener(broker) as listener:
        config = write_config(tmp_path, [feeder1], broker)
        command = [sys.executable, "-c", SPY, "run", *(word.format(config) for word in words)]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as process:
            try:
                listener.until("status", state="online")
                listener.publish(feeder1["topic"], stamped(START, 1.0))
                listener.until("forecast")
            finally:
                process.terminate()
            settings, modules = json.load(process.stdout)
    assert process.returncode == 0
    assert settings == ["1"]
    assert {"onnxruntime", "paho"} <= set(modules)
    assert not {"phasecast_trainer", "scipy", "pandas", "sklearn", "onnx", "matplotlib", "rich"} & set(modules)
    unused = {
        *spared,
        "phasecast_edge.telemetry.influx",
        "google.protobuf",
        "phasecast_edge.sparkplug",
    }
    unused |= {"phasecast_edge.weather", "phasecast_edge.core.weather_forecasts"}
    unused |= {"nacl", "phasecast_edge.daemon.push_receiver"}
    unused.add("phasecast_edge.daemon.metrics")
    assert not unused & set(modules)


@pytest.mark.parametrize("text", [None, "gateway = "])
def test_a_bad_configuration_ends_the_same_with_click_and_without(tmp_path, text):
    path = tmp_path / "phasecast.toml"
    if text:
        path.write_text(text)
    plain, parsed = (
        subprocess.run([*EDGE, "run", *words], capture_output=True, text=True)
        for words in (["--config", path], [f"--config={path}"])
    )
    assert (plain.returncode, plain.stderr) == (2, parsed.stderr)
    assert parsed.returncode == 2
    assert plain.stderr.startswith("Error: ")
    assert str(path) in plain.stderr
