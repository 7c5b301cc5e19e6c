"""What a day writes to flash, for one series and for fifty.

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
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from phasecast_edge.bundle.saving import save_bundle
from phasecast_edge.daemon.service import Service
from phasecast_edge.grid import DAY, HOUR, MINUTE, spoken
from phasecast_edge.mqtt.session import Session
from phasecast_edge.telemetry.delivery import Delivery
from phasecast_trainer.export.starter import export_starter
from phasecast_trainer.model_base.options import TrainOptions
from tests.benchmarks.measure import print_table
from tests.support.bundles import exported
from tests.support.processes import write_config
from tests.support.timeline import T0

MEASURED, WRITEBACK = 2 * HOUR, 30
CASES = [  # series, seconds between readings, slot, whether the status is under /run, most MB a day
    (1, 10, 15 * MINUTE, True, 30),
    (1, 10, 15 * MINUTE, False, 30),
    (50, 1, 15 * MINUTE, True, 100),
    (50, 1, 15 * MINUTE, False, None),
    (50, 1, 5 * MINUTE, True, None),
    (50, 1, MINUTE, True, None),
]
WARM_UP_SLOTS = 24  # by then every series' state has its full size


class Bench:
    """The clock, and the reading, if any, that the broker has for the next turn."""

    now, delivery = float(T0), None


class SteadySession(Session):
    is_live = is_subscribed = True

    def receive(self, _timeout):
        return [Bench.delivery] if Bench.delivery else []

    def flush(self):
        while self.outbox:
            self.outbox.send(lambda message: message.row)
            for row in list(self.outbox.sent):
                self.outbox.acknowledge(row)


def written():
    """Bytes of pages that were made due for the disk."""
    counts = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return int(counts["write_bytes"])


def play(service, count, seconds, every, state):
    noise = random.Random(0)
    for second in seconds:
        for series in range(count):
            Bench.now = second + (series + 0.5) / count
            load = 5 + 2 * math.sin(second * math.tau / DAY) + noise.gauss(0, 0.3)
            Bench.delivery = None if second % every else Delivery(f"scada/f{series}/p", b"%.3f" % load, Bench.now)
            service.turn()
        if second % WRITEBACK == 0:
            for path in state.iterdir():
                with path.open("rb") as file:
                    os.fsync(file.fileno())


@contextmanager
def simulated(is_under_run=True):
    """Yields a folder on disk."""
    Bench.now = T0
    with (
        tempfile.TemporaryDirectory(dir="/var/tmp") as folder,  # /tmp may be in memory
        tempfile.TemporaryDirectory(dir="/dev/shm") as runtime,  # in memory, as /run is
        patch.dict(os.environ, RUNTIME_DIRECTORY=runtime if is_under_run else ""),
        patch("phasecast_edge.daemon.service.Session", SteadySession),
        patch.multiple(time, time=lambda: Bench.now, monotonic=lambda: Bench.now),
    ):
        yield Path(folder)


def megabytes_a_day(folder, count, every, warm_up, measured, **settings):
    """With the bundle in `folder`. The two ranges are the seconds at which the loop turns."""
    series = [{"name": f"f{i}", "bundle": "bundle", "topic": f"scada/f{i}/p", **settings} for i in range(count)]
    service = Service(write_config(folder, series))
    play(service, count, warm_up, 1, folder / "state")
    before = written()
    play(service, count, measured, every, folder / "state")
    service.stop()
    service.run()  # with the last checkpoint
    return (written() - before) / 1e6 * DAY / (measured.stop - measured.start)


def wear(count, every, interval, is_under_run):
    """The size of what is stored hardly depends on a model's skill, so one is relabelled for every interval."""
    (spec, graph), start = exported("auto"), T0 + WARM_UP_SLOTS * interval
    with simulated(is_under_run) as folder:
        save_bundle(folder / "bundle", replace(spec, interval=interval).to_json().encode(), graph)
        return megabytes_a_day(folder, count, every, range(T0, start, interval // 2), range(start, start + MEASURED))


def starter_wear(learning):
    """Lessons come four times a day, from the third day on, so this takes whole days."""
    (spec, graph), start = export_starter(15 * MINUTE, "UTC", TrainOptions(horizon=96)), T0 + 9 * DAY
    with simulated() as folder:
        save_bundle(folder / "bundle", spec.to_json().encode(), graph)
        warm_up, measured = range(T0, start, 5 * MINUTE), range(start, start + 2 * DAY, 10)
        return megabytes_a_day(folder, 1, 10, warm_up, measured, learning=learning)


if __name__ == "__main__":
    if sys.platform != "linux":
        sys.exit(print("Skipped: needs Linux", file=sys.stderr))
    rows = []
    for count, every, interval, is_under_run, target in CASES:
        place, sent = "/run" if is_under_run else "state_dir", wear(count, every, interval, is_under_run)
        rows.append([count, f"{every} s", spoken(interval), place, sent, target or ""])
    columns = ["Series", "A reading every", "Slot", "Status in", "Sent to the disk, MB a day", "Target"]
    print_table("Flash wear", columns, rows)
    without, with_learning = starter_wear(False), starter_wear(True)
    print_table(
        "A starter that forecasts a day of 15-minute slots, with a reading every 10 s, in MB a day",
        ["Without learning", "With", "Learning adds", "Target"],
        [[without, with_learning, with_learning - without, 2]],
    )
