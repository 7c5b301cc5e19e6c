"""Real brokers on loopback, and a subscriber that keeps what it hears."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager

import pytest

from phasecast_edge.daemon.config import BrokerConfig
from phasecast_trainer.demo.broker import LOOPBACK, embedded_broker, free_port
from phasecast_trainer.live.client import LiveClient

PATIENCE = 30.0


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


@contextmanager
def mosquitto(folder, port=None, settings="allow_anonymous true"):
    """Mosquitto with its default queue limits and no persistence. Skips the test where it is not installed."""
    program = shutil.which("mosquitto", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))
    if program is None:
        pytest.skip("needs Mosquitto")
    address = BrokerConfig(host=LOOPBACK, port=port or free_port())
    config = folder / "mosquitto.conf"
    config.write_text(f"listener {address.port} {LOOPBACK}\nset_tcp_nodelay true\n{settings}\n")
    with (folder / "mosquitto.log").open("ab") as log:
        process = subprocess.Popen([program, "-c", config], stdout=log, stderr=log)
    try:
        wait_until(lambda: _listens(address.port), "Mosquitto to listen")
        yield address
    finally:
        process.kill()
        process.wait()


BROKERS = {"mosquitto": mosquitto, "amqtt": lambda _folder: embedded_broker()}


class Listener(LiveClient):
    def __init__(self, broker, topic_filter="phasecast/#"):
        super().__init__(broker, [topic_filter])
        self.heard = []

    def until(self, kind, **wanted):
        """The next message of a kind whose payload has the wanted values."""
        deadline = time.monotonic() + PATIENCE
        while output := self.receive(deadline - time.monotonic()):
            self.heard.append(output)
            if output.kind == kind and wanted.items() <= output.payload.items():
                return output
        raise AssertionError(f"no {kind} with {wanted} came; the last messages were {self.heard[-3:]}")

    def payloads(self, kind):
        return [output.payload for output in self.heard if output.kind == kind]
