"""Simulated feeders that take the edge's arithmetic through its rarer paths, at times that 32 bits do not hold."""

import json
import shutil
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

import phasecast
from phasecast_edge.bundle.bundle import CHECK_TOLERANCE
from phasecast_edge.grid import DAY, HOUR, iso
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.models.table import MODELS
from tests.support.bundles import make_bundle
from tests.support.weather import plain_forecast

FORMATS = Path(__file__).parents[1] / "formats"
LIMITS = {"overload_above": 7.5, "reverse_flow_below": -1.0}


def feeder_from(monday, days, interval=900):
    start = int(datetime.fromisoformat(f"{monday}T00:00Z").timestamp())
    return replace(simulate_feeder(days, interval), start=start + interval)


def write_cases(folder):
    """Writes the bundles and cases.json, and returns the cases by name. 2**31 seconds end on 19 January 2038."""

    def add(name, bundle, history, weather=()):
        readings = list(zip(history.times.tolist(), history.load.tolist(), strict=True))
        del readings[-40:-34]  # a hole
        cases[name] = {"bundle": bundle, "readings": readings, "settings": LIMITS, "weather": list(weather)}

    cases = {}
    folder.mkdir(parents=True)
    phasecast.starter(folder / "starter", timezone="Europe/Amsterdam", unit="MW", holidays="NL")
    add("starter, past 2038", "starter", feeder_from("2038-01-18", 6))
    phasecast.starter(folder / "hourly", interval=HOUR, horizon=24, timezone="Europe/Amsterdam")
    spring = feeder_from("2038-03-15", 16, HOUR)
    cold = np.random.default_rng(0).normal(5, 4, 18).round(1)
    heated = replace(spring, load=spring.load + 0.2 * (14 - cold[:16].repeat(24)))
    days = range(spring.start, spring.start + 17 * DAY, DAY)
    issues = (plain_forecast(day, 23, degrees, issued=iso(day - DAY)) for day, degrees in zip(days, cold, strict=False))
    add("starter, with weather and a clock change", "hourly", heated, issues)
    for model in sorted(MODELS.keys() - {"auto"}):
        add(model, make_bundle(folder / model, model).name, feeder_from("2106-02-08", 1))
    for old in ("v3/auto", "v3/lmd-weather", "trees/auto"):
        bundle = shutil.copytree(FORMATS / old, folder / old.replace("/", "-"))
        interval = phasecast.load_bundle(bundle).interval
        add(old, bundle.name, feeder_from("2038-01-25", interval // 900, interval))
    (folder / "cases.json").write_text(json.dumps(cases))
    return cases


def largest_gap(here, there, magnitude):
    """Between two runs' messages, as a share of the load's magnitude. All but the loads must be the same."""

    def words(message):
        return {key: value for key, value in message.items() if not isinstance(value, float | dict) and key != "points"}

    def loads(forecast):
        points = (*forecast["points"], forecast["peak"], forecast["trough"])
        return np.array([[point[key] for key in ("value", "p10", "p90")] for point in points])

    assert list(map(words, there)) == list(map(words, here))
    pairs = [(one, other) for one, other in zip(here, there, strict=True) if "points" in one]
    assert all(one["points"][-1]["time"] == other["points"][-1]["time"] for one, other in pairs)
    gap = max(np.abs(loads(one) - loads(other)).max() for one, other in pairs) / magnitude
    assert gap <= CHECK_TOLERANCE
    return gap
