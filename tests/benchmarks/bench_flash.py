"""What a day writes to flash, for 50 series at a reading a second.

The daemon's own loop and database run on a simulated clock, with a stand-in for the broker. Every reading has a turn
of its own, so no two series share a commit. Files are flushed every 30 simulated seconds, as Linux would flush them.
The kernel does the counting, in /proc/self/io; the file system's journal and the flash's own overhead come on top.
"""

import math
import os
import random
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from phasecast_edge.bundle.saving import save_bundle
from phasecast_edge.daemon.service import Service
from phasecast_edge.grid import DAY, HOUR, MINUTE, spoken
from phasecast_edge.mqtt.session import Session
from phasecast_edge.telemetry.delivery import Delivery
from tests.benchmarks.measure import print_table
from tests.support.bundles import exported
from tests.support.processes import write_config
from tests.support.timeline import T0

SERIES, MEASURED, WRITEBACK, TARGET = 50, 2 * HOUR, 30, 500
WARM_UP_SLOTS = 24  # by then every series' state has its full size


class Bench:
    """The clock, and the one reading that the broker has for the next turn."""

    now, delivery = float(T0), None


class SteadyLink(Session):
    is_subscribed = True

    def receive(self, _timeout):
        self.is_live = True
        return [Bench.delivery]

    def flush(self):
        self.outbox.send(lambda message: message.row)
        for message in self.outbox:
            self.outbox.acknowledge(message.row)


def written():
    """Bytes passed to `write`, and bytes of pages that they made due for the disk."""
    counts = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return int(counts["wchar"]), int(counts["write_bytes"])


def play(service, seconds, state):
    noise = random.Random(0)
    for second in seconds:
        for series in range(SERIES):
            Bench.now = second + (series + 0.5) / SERIES
            load = 5 + 2 * math.sin(second * math.tau / DAY) + noise.gauss(0, 0.3)
            Bench.delivery = Delivery(f"scada/f{series}/p", b"%.3f" % load, Bench.now)
            service.turn()
        if second % WRITEBACK == 0:
            for path in state.iterdir():
                with path.open("rb") as file:
                    os.fsync(file.fileno())


def megabytes_a_day(interval, folder):
    """The size of what is stored hardly depends on a model's skill, so one is relabelled for every interval."""
    spec, graph = exported("auto")
    save_bundle(folder / "bundle", replace(spec, interval=interval).to_json().encode(), graph)
    series = [{"name": f"f{i}", "bundle": "bundle", "topic": f"scada/f{i}/p"} for i in range(SERIES)]
    start, Bench.now = T0 + WARM_UP_SLOTS * interval, T0
    service = Service(write_config(folder, series))
    play(service, range(T0, start, interval // 2), folder / "state")
    before = written()
    play(service, range(start, start + MEASURED), folder / "state")
    service.stop()
    service.run()  # with the last checkpoint
    return [(after - first) / 1e6 * DAY / MEASURED for first, after in zip(before, written(), strict=True)]


if __name__ == "__main__":
    if sys.platform != "linux":
        sys.exit(print("Skipped: needs Linux", file=sys.stderr))
    exported("auto")
    rows = []
    with (
        patch("phasecast_edge.daemon.service.Session", SteadyLink),
        patch.multiple(time, time=lambda: Bench.now, monotonic=lambda: Bench.now),
    ):
        for interval in (MINUTE, 2 * MINUTE, 5 * MINUTE, 15 * MINUTE):
            with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:  # /tmp may be in memory
                rows.append([spoken(interval), *megabytes_a_day(interval, Path(folder)), TARGET])
    columns = ["Slot", "Written, MB a day", "Sent to the disk, MB a day", "Target"]
    print_table(f"Flash wear: {SERIES} series at a reading a second", columns, rows)
