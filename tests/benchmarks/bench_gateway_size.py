"""The running daemon's memory, idle CPU and cost per reading, with 1 and 50 series."""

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
SLOTS = 300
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
        for case in cases:
            bench = stack.enter_context(rig())
            daemon = stack.enter_context(bench.daemon(*case))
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
    cases = {
        "1, starter": (1, False, True),
        "50, sharing a starter": (50, False, True),
        "1, auto": (1, True, False),
        "50, an auto bundle each": (50, True, False),
    }
    python, figures = bare_python(), measure(*cases.values())
    print_table(
        f"The daemon. Bare Python with its dependencies is {python:.1f} MB",
        ["Series", "Resident, MB", "Peak", "After", "Idle CPU, %", "µs a reading, 30 a slot", "1 a slot", "Over bare"],
        [[name, *row, row.resident / python] for name, row in zip(cases, figures, strict=True)],
    )
