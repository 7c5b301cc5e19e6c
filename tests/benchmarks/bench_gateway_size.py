"""The running daemon's memory, idle CPU and cost per reading, with 1, 50 and 500 series."""

import subprocess
import sys
import time
from contextlib import ExitStack
from statistics import median
from typing import NamedTuple

from tests.benchmarks.gateway_rig import cpu_used, feeder, resident, rig, skip_without_rig
from tests.benchmarks.measure import print_table

IDLE_SECONDS = 61  # long enough for all that the daemon does by the minute
DEPENDENCIES = "import numpy, onnxruntime, paho.mqtt.client, click, sqlite3"
TRIM = "import ctypes; ctypes.CDLL(None).malloc_trim(0)"
"""As the daemon does. Else what compiling the imports left behind would count for it."""
SLOTS = 1000
"""Of all series together, for each measure of cost."""


class Figures(NamedTuple):
    resident: float
    peak: float
    after: float
    idle: float
    dense: float
    sparse: float


def bare_python():
    command = [sys.executable, "-c", f"{DEPENDENCIES}; {TRIM}; print(flush=True); input()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        megabytes = resident(process)
        process.communicate(b"\n")
    return megabytes


def work(bench, daemon):
    """Megabytes after readings that come a slot at a time, and CPU µs a reading in dense and sparse backlogs."""
    count = len(daemon.topics)
    slots = SLOTS // count

    def microseconds(messages):
        return bench.burst(daemon, messages, SLOTS) / len(messages) * 1e6

    for _ in range(slots):
        bench.probe.send(daemon.readings(1))
        bench.probe.take(count)
    settled = resident(daemon.process)
    sparse = median([microseconds(daemon.readings(slots)) for _ in range(3)])
    return settled, microseconds(daemon.readings(slots, every=10)), sparse


def measure(*cases):
    """The daemons work in turn, each with its own broker, and then idle together."""
    with ExitStack() as stack:
        processes, worked = [], []
        for count, own_bundles in cases:
            bench = stack.enter_context(rig())
            daemon = stack.enter_context(bench.daemon(count, own_bundles))
            processes.append(daemon.process)
            worked.append(work(bench, daemon))
        time.sleep(2)
        before = list(map(cpu_used, processes))
        time.sleep(IDLE_SECONDS)
        idle = [100 * (cpu_used(process) - cpu) / IDLE_SECONDS for process, cpu in zip(processes, before, strict=True)]
        return [
            Figures(settled, resident(process, "VmHWM"), resident(process), share, dense, sparse)
            for process, share, (settled, dense, sparse) in zip(processes, idle, worked, strict=True)
        ]


if __name__ == "__main__":
    skip_without_rig()
    feeder()
    python, (one, fifty, many) = bare_python(), measure((1, True), (50, True), (500, False))
    print_table(
        "The daemon, by the number of series",
        ["Series", "Resident, MB", "Peak, MB", "After, MB", "Idle CPU, %", "CPU µs a reading, 30 a slot", "1 a slot"],
        [["1", *one], ["50, a bundle each", *fifty], ["500, one bundle", *many]],
    )
    print_table(
        "Size",
        ["Measure", "Figure", "Target"],
        [
            ["Python with the dependencies, MB", python, None],
            ["One series, MB", one.resident, "77 or less"],
            ["Fifty series, MB", fifty.resident, "182 or less"],
            ["Each further series with its bundle, MB", (fifty.resident - one.resident) / 49, None],
            ["Cost of a reading, 500 series over 1, 30 a slot", many.dense / one.dense, "about 1"],
            ["The same, 1 a slot", many.sparse / one.sparse, "about 1"],
            ["Idle CPU, one series, %", one.idle, "under 0.1"],
        ],
    )
