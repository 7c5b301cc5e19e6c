"""Real brokers on loopback, and a subscriber that keeps what it hears."""

import getpass
import os
import select
import shutil
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress

import pytest

from phasecast_edge.mqtt.broker import BrokerConfig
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
def mosquitto(folder, port=None, settings="allow_anonymous true", first=""):
    """Mosquitto with its default queue limits and no persistence. Skips the test where it is not installed."""
    program = shutil.which("mosquitto", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))
    if program is None:
        pytest.skip("needs Mosquitto")
    address = BrokerConfig(host=LOOPBACK, port=port or free_port())
    config = folder / "mosquitto.conf"
    config.write_text(
        f"{first}\nlistener {address.port} {LOOPBACK}\nset_tcp_nodelay true\nuser {getpass.getuser()}\n{settings}\n"
    )
    with (folder / "mosquitto.log").open("ab") as log:
        process = subprocess.Popen([program, "-c", config], stdout=log, stderr=log)
    try:
        wait_until(lambda: _listens(address.port), "Mosquitto to listen")
        yield address
    finally:
        process.kill()
        process.wait()


BROKERS = {"mosquitto": mosquitto, "amqtt": lambda _folder: embedded_broker()}


class Cable:
    """A TCP relay to a broker. While `is_jammed`, what the client sends goes nowhere; `cut` ends its connection."""

    def __init__(self, broker):
        self.is_jammed = False
        self._broker, self._ends = broker, []
        self._server = socket.create_server((LOOPBACK, 0))
        self.address = BrokerConfig(host=LOOPBACK, port=self._server.getsockname()[1])

    def __enter__(self):
        threading.Thread(target=self._serve, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._ends.append(self._server)
        self.cut()
        self._server.close()

    def cut(self):
        for end in self._ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def _serve(self):
        with suppress(OSError):
            while client := self._server.accept()[0]:
                with client, socket.create_connection((LOOPBACK, self._broker.port)) as broker, suppress(OSError):
                    self._ends = [client, broker]
                    self._relay(client, broker)

    def _relay(self, client, broker):
        while data := (end := select.select([client, broker], [], [])[0][0]).recv(65536):
            if end is broker:
                client.sendall(data)
            elif not self.is_jammed:
                broker.sendall(data)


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
