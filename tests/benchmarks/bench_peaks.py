"""The next day's peak, trough and overload alerts from `auto`, on every real series and a spiky simulated one.

Names on the command line choose among the series.
"""

import json
import sys
from dataclasses import replace

import numpy as np

from phasecast_edge.core.settings import Settings
from phasecast_trainer.backtesting.comparison import run_model, score_runs
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.reader import read_history
from phasecast_trainer.model_base.options import TrainOptions
from tests.benchmarks.measure import SERIES, days, print_table

SPIKY = "simulated_spiky"
FILES = sorted(
    path for name in ("year", "series") for path in SERIES.with_name(name).glob("*.csv") if "." not in path.stem
)
COLUMNS = ["Series", "Days", "Peak in band", "Trough in band", "Peak's error / earlier day's", "On time"]
COLUMNS += ["Limit passed", "Hits", "Alerts", "False alarms"]


def spiky_feeder():
    """A machine runs for an hour on most days, at some time from morning to afternoon."""
    feeder, rng = simulate_feeder(240, interval=1800), np.random.default_rng(0)
    load = feeder.load.copy()
    for day in np.flatnonzero(rng.random(240) < 0.85):
        start = 48 * day + rng.integers(14, 32)
        load[start : start + 2] += rng.normal(9, 1.5)
    return replace(feeder, load=load)


def read(path):
    timezone = json.loads(path.with_name("peers.json").read_text())[path.stem]["timezone"]
    return read_history([path], ReadOptions(timezone=timezone))


def measure(name, history):
    """A long series is trained on 56 days, and a short one on 28. The limit is what a fifth of the later days pass."""
    day = days(history, 1)
    split = day * (56 if len(history.load) > 100 * day else 28)
    test = history.load[split:]
    limit = float(np.nanquantile(np.fmax.reduce(test[: len(test) // day * day].reshape(-1, day), axis=1), 0.8))
    run = run_model(history, split, TrainOptions(horizon=day), lambda _: None, Settings(overload_above=limit))
    (result,) = score_runs(history, split, [run]).results
    peak, trough, alerts = result.peaks["peak"], result.peaks["trough"], result.limits["overload"]
    peaks = [peak.coverage, trough.coverage, peak.mae / peak.repeat_mae, peak.on_time]
    return [name, len(test) // day, *peaks, alerts.passages, alerts.hits, alerts.alerts, alerts.false_alarms]


def main(names):
    if not FILES:
        print("The real series are skipped: they need the third-party data in ../shared/data", file=sys.stderr)
    rows = [measure(path.stem, read(path)) for path in FILES if not names or path.stem in names]
    if not names or SPIKY in names:
        rows.append(measure(SPIKY, spiky_feeder()))
    print_table("The next 24 hours; the band should hold 0.75 to 0.85 of the peaks", COLUMNS, rows)


if __name__ == "__main__":
    main(sys.argv[1:])
