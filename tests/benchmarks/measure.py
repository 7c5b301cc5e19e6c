"""What the benchmarks share: real series, timing, and Markdown tables.

A benchmark is a module `bench_NAME.py` that prints its tables. `make bench` runs them all, and `ONLY=NAME` one.
"""

import json
import sys
import time
import tracemalloc
from pathlib import Path

from phasecast_edge.grid import DAY
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.reader import read_history

SERIES = Path(__file__).resolve().parents[3] / "shared" / "data" / "series"


def require_data():
    """Without the third-party series the benchmark ends, saying why."""
    if not SERIES.is_dir():
        print("Skipped: needs the third-party data in ../shared/data", file=sys.stderr)
        sys.exit(0)


def real_series(name, interval=None, folder=SERIES):
    require_data()
    timezone = json.loads((folder / "peers.json").read_text())[name]["timezone"]
    return read_history([folder / f"{name}.csv"], ReadOptions(timezone=timezone, interval=interval))


def days(history, count):
    """The slots in so many days."""
    return count * DAY // history.interval


def timed(work):
    """The result of `work()`, and the CPU seconds that it took. Wall time is too noisy on a shared machine."""
    started = time.process_time()
    result = work()
    return result, time.process_time() - started


def cpu_seconds(work, patience=0.5):
    """The least of as many runs as start within `patience` seconds."""
    runs = [timed(work)[1]]
    while sum(runs) < patience and len(runs) < 100:
        runs.append(timed(work)[1])
    return min(runs)


def peak_bytes(work):
    """The most that Python and numpy held at once during `work()`, beyond what they held before."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def print_table(title, columns, rows):
    """Floats get three digits, and None is a dash."""
    lines = [list(columns), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    print(f"\n### {title}\n")
    for line in lines:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)) + " |", flush=True)


def _cell(value):
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:#.3g}"
    return "-" if value is None else str(value)
