"""How `phasecast fleet` scales, on simulated feeders. By the wall clock, so it needs Linux and two quiet cores.

Arguments replace the numbers of series: `python -m tests.benchmarks.bench_fleet 2 4`.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from phasecast_edge.grid import HOUR
from tests.benchmarks.measure import print_table
from tests.support.fleets import write_feeders

COMMAND = [sys.executable, "-c", "from phasecast_trainer.launch import main; main()", "fleet"]
MODEL, DAYS = "chaotic-rbf", 5
FEEDERS = 10_000
ROUNDS = 3
"""One worker and two take turns, and the median run of each counts."""


@dataclass(frozen=True)
class Usage:
    """Of one process: its CPU seconds, and the most megabytes that were resident."""

    cpu: float
    peak: float


@dataclass(frozen=True)
class Cost:
    wall: float
    parent: Usage
    worker: Usage
    disk: int


def usage(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    kilobytes = Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]
    return Usage((int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), int(kilobytes) / 1024)


def run(folder, *options):
    """Both figures of a `Usage` only rise, so the last look at a process is the one that counts."""
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile("w+") as log:
        started, seen = time.perf_counter(), {}
        process = subprocess.Popen([*COMMAND, folder, "--out", out, *map(str, options)], stdout=log, stderr=log)
        while process.poll() is None:
            with suppress(OSError, IndexError):  # it has just ended
                children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
                seen |= {pid: usage(pid) for pid in (process.pid, *children)}
            time.sleep(0.05)
        wall = time.perf_counter() - started
        log.seek(0)
        assert process.returncode == 0, log.read()
        disk = sum(path.stat().st_size for path in Path(out).glob("*/*"))
    return Cost(wall, seen.pop(process.pid), max(seen.values(), key=lambda one: one.peak), disk)


def feeders(folder, count, days):
    return write_feeders(folder / f"{count}x{days}", [f"feeder{number}" for number in range(count)], days)


def scaling(folder, counts, model=MODEL):
    costs = {}
    for count in counts:
        histories = feeders(folder, count, DAYS)
        rounds = [[run(histories, "--model", model, "--workers", workers) for workers in (1, 2)] for _ in range(ROUNDS)]
        for workers, runs in enumerate(zip(*rounds, strict=True), 1):
            costs[count, workers] = sorted(runs, key=lambda one: one.wall)[ROUNDS // 2]
    rows = [
        [count, workers, one.wall, one.wall / count, costs[count, 1].wall / one.wall, one.parent.peak, one.worker.peak]
        for (count, workers), one in costs.items()
    ]
    columns = ["Series", "Workers", "Wall s", "s a series", "Speed-up", "Parent's peak MB", "A worker's peak MB"]
    print_table(f"{model} on {DAYS} days of 15-minute data", columns, rows)
    return costs


def estimate(folder, parent_seconds):
    """The worker's time includes its start, which a large fleet pays only once."""
    auto = run(feeders(folder, 1, 56), "--workers", 1)
    columns = ["t, worker's CPU s", f"p, parent's CPU s (from {MODEL})", "Parent's MB", "Worker's MB", "Disk, kB"]
    row = [auto.worker.cpu, parent_seconds, auto.parent.peak, auto.worker.peak, auto.disk / 1e3]
    print_table("One series of auto on 56 days of 15-minute data", columns, [row])
    rows = [
        [
            workers,
            FEEDERS * max(auto.worker.cpu / workers, parent_seconds) / HOUR,
            (auto.parent.peak + workers * auto.worker.peak) / 1024,
            FEEDERS * auto.disk / 1e9,
        ]
        for workers in (2, 16, 64, 256)
    ]
    print_table(f"{FEEDERS:,} such feeders, on paper", ["Workers", "Hours", "Memory, GB", "Disk, GB"], rows)


if __name__ == "__main__":
    few, many = map(int, sys.argv[1:] or (10, 100))
    with tempfile.TemporaryDirectory() as scratch:
        costs = scaling(Path(scratch), (few, many))
        scaling(Path(scratch), (few,), "auto")
        estimate(Path(scratch), (costs[many, 1].parent.cpu - costs[few, 1].parent.cpu) / (many - few))
