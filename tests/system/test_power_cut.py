"""A power cut, simulated: strace records the daemon's writes, and only those that a sync followed are believed."""

import os
import re
import signal
from collections import defaultdict
from pathlib import Path

from phasecast_edge.grid import iso
from phasecast_trainer.demo.feeder import START
from tests.support.brokers import PATIENCE, Listener, mosquitto, wait_until
from tests.support.feeds import Feed, without_repeats
from tests.support.processes import daemon, edge, needs, rigged_daemon, stamped, write_config

CALLS = "trace=pwrite64,ftruncate,fsync,fdatasync"
CALL = re.compile(r'(\w+)\(\d+<([^>]*)>(?:, "([^"]*)", \d+)?(?:, (\d+))?\) += \d')
A_MINUTE_ON = """
import os, time
real = time.monotonic
time.monotonic = lambda: real() + 59 * os.path.exists({flag!r})
"""


def synced(trace):
    """Each file's name and content, at every sync of it."""

    def unescaped(text):
        return bytes.fromhex(text.replace("\\x", ""))

    files, syncs = defaultdict(bytearray), []
    for call, path, data, place in CALL.findall(trace.read_text()):
        file = files[name := Path(unescaped(path).decode()).name]
        if call.endswith("sync"):
            syncs.append((name, bytes(file)))
        else:
            file += bytes(max(0, int(place) - len(file)))
            file[int(place) : int(place) + len(unescaped(data)) if data else None] = unescaped(data)
    return syncs


def test_a_power_cut_loses_at_most_the_last_minute_and_leaves_the_state_of_one_moment(tmp_path, feeder1):
    needs("strace")
    trace, flag, feed = tmp_path / "trace", tmp_path / "a minute on", Feed(feeder1, days=1)
    series = [feeder1, feeder1 | {"name": "fast", "topic": "fast", "grace": 600}]
    tracing = ["strace", "-f", "--seccomp-bpf", "-e", CALLS, "-y", "-xx", "-s", "65536", "-o", trace]
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        config = write_config(tmp_path, series, broker)
        with rigged_daemon(config, A_MINUTE_ON.format(flag=str(flag)), tracing) as tracer:
            listener.until("status", state="online")
            traced = int(Path(f"/proc/{tracer.pid}/task/{tracer.pid}/children").read_text())
            try:
                for value in range(1, 6):  # they leave a slot open
                    listener.publish("fast", stamped(START - 100 + value, value))
                feed.play(listener, 40)
                before = len(synced(trace))
                flag.touch()
                wait_until(lambda: len(synced(trace)) > before, "a sync within the minute")
                feed.play(listener, 10)
            finally:
                os.kill(traced, signal.SIGKILL)
            tracer.wait(PATIENCE)

    (after := tmp_path / "after/state").mkdir(parents=True)
    disk = dict(synced(trace))
    assert "state" in disk, "the folder was never synced, so the files may have no names"
    for name in ("state.db", "state.db-wal"):
        (after / name).write_bytes(disk[name])
    feed.sent = 40
    with mosquitto(after.parent) as broker, Listener(broker) as listener:
        config = write_config(after.parent, series, broker)
        assert edge(config, "export", "--series", "feeder1").stdout == feed.csv()
        with daemon(config):
            listener.until("status", state="online")
            listener.publish("fast", stamped(START, 9))
            feed.play(listener, 20)
    heard = without_repeats(payload for payload in listener.payloads("forecast") if payload["series"] == "feeder1")
    assert heard[-20:] == feed.expected("forecast")[40:]
    assert edge(config, "export", "--series", "fast").stdout == f"timestamp,load\n{iso(START)},4\n"
