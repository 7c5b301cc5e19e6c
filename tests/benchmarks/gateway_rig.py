"""What the gateway's benchmarks share: bundles, their feeder, and real processes around a real broker."""

import hashlib
import json
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import onnx
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from phasecast_edge.bundle.bundle import MODEL_FILE, SPEC_FILE
from phasecast_edge.bundle.saving import save_bundle
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.events import LOAD, Slot
from phasecast_edge.grid import DAY, WEEK, iso
from phasecast_edge.mqtt.sockets import send_at_once
from phasecast_edge.storage.database import open_to_write
from phasecast_edge.storage.queries import Queries
from phasecast_trainer.demo.daemon import running_daemon
from phasecast_trainer.export.bundle import write_bundle
from phasecast_trainer.export.starter import write_starter
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.training import train
from tests.benchmarks.measure import days, real_series
from tests.benchmarks.trial import Trial
from tests.support.brokers import mosquitto
from tests.support.processes import write_config

SERIES, INTERVAL, HORIZON = "millwood_5min", 300, 12
FORECASTS = "phasecast/sub7/+/forecast"
PATIENCE = 180
KEPT = Path(__file__).resolve().parents[2] / "build" / "bench"
"""Bundles are trained once. Delete them after a change to the trainer."""


class Feeder:
    """A real series, of which the last two weeks were not trained on. After its end, its last eight weeks repeat."""

    def __init__(self):
        history = real_series(SERIES)
        self.trial = Trial(history, len(history.load) - days(history, 14), HORIZON)
        self.start = history.start + (self.trial.split - 1) * INTERVAL
        """The last slot of training."""
        self._load = self.trial.filled.tolist()
        self.bundle, self.starter = self.auto(HORIZON), KEPT / "starter"
        write_starter(self.starter, INTERVAL, history.timezone, TrainOptions(horizon=48))

    def auto(self, horizon):
        folder = KEPT / f"{SERIES}-{horizon}"
        if not (folder / SPEC_FILE).exists():
            options = TrainOptions(model="auto", horizon=horizon)
            write_bundle(train(self.trial.history.part(0, self.trial.split), options), folder)
        return folder

    def load(self, moment):
        place, count, period = (moment - self.trial.history.start) // INTERVAL, len(self._load), 8 * WEEK // INTERVAL
        return self._load[place if place < count else count - period + (place - count) % period]

    def reading(self, moment):
        return json.dumps({"timestamp": iso(moment), "value": self.load(moment)}).encode()

    def past(self):
        """Enough slots to fill the buffer."""
        ends = range(self.start - 38 * DAY, self.start + 1, INTERVAL)
        return [Slot(end, self.load(end), 1, end, end) for end in ends]


feeder = cache(Feeder)


class Probe:
    """The publisher of readings and the subscriber to answers, on the caller's thread."""

    def __init__(self, port):
        self.answers, self._unacknowledged = [], 0
        self._client = Client(CallbackAPIVersion.VERSION2, "probe")
        self._client.on_socket_open = send_at_once
        self._client.connect("127.0.0.1", port)
        self._client.on_message = lambda _, __, message: self.answers.append(message.payload)
        self._client.on_publish = self._on_publish
        self._client.subscribe(FORECASTS, qos=1)
        self.listen(0.2)

    def send(self, messages):
        """Returns when the broker has them all."""
        for topic, payload in messages:
            self._unacknowledged += 1
            self._client.publish(topic, payload, qos=1)
            self._until(lambda: self._unacknowledged < 20)
        self._until(lambda: not self._unacknowledged)

    def take(self, count):
        """Wait for so many forecasts. A forecast from a buffer with holes would be another measure."""
        self._until(lambda: len(self.answers) >= count)
        answers, self.answers = self.answers, []
        assert len(answers) == count
        assert json.loads(answers[-1])["quality"] != "degraded", answers[-1]

    def listen(self, seconds):
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._turn(left)

    def _until(self, condition):
        end = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < end, "no answer came"
            self._turn(1)

    def _turn(self, timeout):
        client, sock = self._client, self._client.socket()
        readable, writable, _ = select.select([sock], [sock] * client.want_write(), [], min(timeout, 1))
        if readable:
            client.loop_read()
        if writable:
            client.loop_write()
        client.loop_misc()

    def _on_publish(self, *_):
        self._unacknowledged -= 1


@dataclass
class Rig:
    """Mosquitto with room to queue a whole burst, and a probe on it."""

    folder: Path
    broker: object
    probe: Probe

    @contextmanager
    def daemon(self, count=1, own_bundles=False, starter=False):
        """With `count` series, each with a full buffer and one forecast behind it."""
        bundle = feeder().starter if starter else feeder().bundle
        series = [{"name": f"f{i}", "bundle": bundle, "topic": f"scada/f{i}/p"} for i in range(count)]
        for one in series if own_bundles else ():
            one["bundle"] = _own_copy(bundle, self.folder / one["name"])
        _store_past(self.folder / "state", [one["name"] for one in series])
        log = self.folder / "daemon.log"
        with running_daemon(write_config(self.folder, series, self.broker), log) as process:
            while "subscribed" not in log.read_text():
                assert process.poll() is None, log.read_text()
                self.probe.listen(0.1)
            daemon = Daemon(process, [one["topic"] for one in series], feeder().start)
            self.probe.send(daemon.readings(1))
            self.probe.take(count)
            yield daemon
        assert "Traceback" not in log.read_text(), log.read_text()

    def burst(self, daemon, messages, answers):
        """CPU seconds to work off messages that were queued while the daemon was stopped."""
        daemon.process.send_signal(signal.SIGSTOP)
        try:
            self.probe.send(messages)
            self.probe.listen(0.1)
            before = cpu_used(daemon.process)
        finally:
            daemon.process.send_signal(signal.SIGCONT)
        self.probe.take(answers)
        return cpu_used(daemon.process) - before


@dataclass
class Daemon:
    """A process that takes readings on `topics`, and has been given them up to `newest`."""

    process: subprocess.Popen
    topics: list[str]
    newest: int

    def readings(self, slots, every=INTERVAL):
        """Topic and payload for the next slots of every series. The last reading of a slot closes it."""
        first, self.newest = self.newest + every, self.newest + slots * INTERVAL
        payloads = map(feeder().reading, range(first, self.newest + 1, every))
        return [(topic, payload) for payload in payloads for topic in self.topics]


@contextmanager
def rig():
    with (
        tempfile.TemporaryDirectory(dir="/var/tmp") as name,  # /tmp may be in memory
        mosquitto(Path(name), first="max_queued_messages 1000000") as broker,
    ):
        yield Rig(Path(name), broker, Probe(broker.port))


def skip_without_rig():
    if sys.platform != "linux" or not (shutil.which("mosquitto") or shutil.which("/usr/sbin/mosquitto")):
        sys.exit(print("Skipped: needs Linux and Mosquitto", file=sys.stderr))


def cpu_used(process):
    """Seconds, in all its threads."""
    threads = Path(f"/proc/{process.pid}/task").glob("*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def resident(process, field="VmRSS"):
    """Megabytes of 10^6 bytes. `VmHWM` is the most so far."""
    lines = dict(line.split(":", 1) for line in Path(f"/proc/{process.pid}/status").read_text().splitlines())
    return int(lines[field].split()[0]) * 1024 / 1e6


def _own_copy(bundle, folder):
    """Its graph differs by a note, or the daemon would share it."""
    graph, spec = onnx.load(bundle / MODEL_FILE), json.loads((bundle / SPEC_FILE).read_text())
    graph.doc_string = folder.name
    data = graph.SerializeToString()
    save_bundle(folder, json.dumps(spec | {"sha256": hashlib.sha256(data).hexdigest()}).encode(), data)
    return folder


def _store_past(folder, names):
    folder.mkdir()
    spec, slots = Spec.from_json((feeder().bundle / SPEC_FILE).read_bytes()), feeder().past()
    with closing(Queries(open_to_write(folder))) as store:
        for name in names:
            with store.transaction():
                store.import_slots(store.claim(name, spec), LOAD, slots)
