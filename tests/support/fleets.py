"""Folders of simulated histories, and views of what `phasecast fleet` made of them."""

import json

from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support.commands import write_history


def write_feeders(folder, names, days=5):
    """Each has another seed."""
    folder.mkdir(exist_ok=True)
    for seed, name in enumerate(names):
        write_history(folder / f"{name}.csv", simulate_feeder(days, seed=seed))
    return folder


def overview(out):
    """The series by name, worst first."""
    return {one["name"]: one for one in json.loads((out / "fleet.json").read_text())["series"]}


def outcomes(out):
    return {name: one["outcome"] for name, one in overview(out).items()}


def bundle_bytes(folder):
    return [(folder / name).read_bytes() for name in ("spec.json", "model.onnx")]
