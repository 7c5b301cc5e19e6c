"""A bundle for a feeder with no history: the pre-trained network alone."""

import hashlib
from pathlib import Path

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.inputs import build_inputs
from phasecast_edge.bundle.learning import Learning
from phasecast_edge.bundle.past import Past, Profile
from phasecast_edge.bundle.saving import check_destination, save_bundle
from phasecast_edge.bundle.spec import FORMAT_VERSION, Spec
from phasecast_edge.errors import require
from phasecast_edge.grid import DAY, spoken
from phasecast_edge.local_time import find_zone
from phasecast_trainer.export.agreement import checked_example
from phasecast_trainer.inflection.events import inflection_rule
from phasecast_trainer.model_base.interface import Window, graph_outputs
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.pretrained.forecaster import Pretrained, longest_horizon
from phasecast_trainer.tracing.tensor import trace

MODEL = "starter"
ALERT_PROBABILITY = 0.4
_COMPARED_ORIGINS = 8


def write_starter(folder: Path, interval: int, timezone: str, options: TrainOptions) -> Spec:
    """Of `options` it takes the horizon, the unit and the holidays."""
    check_destination(folder)
    spec, graph = export_starter(interval, timezone, options)
    save_bundle(folder, spec.to_json().encode(), graph)
    return spec


def export_starter(interval: int, timezone: str, options: TrainOptions) -> tuple[Spec, bytes]:
    find_zone(timezone)
    longest = longest_horizon(interval)
    require(longest, f"a starter needs an --interval of 1 min to 1 h, not {interval} s")
    require(
        1 <= options.horizon <= longest,
        f"at {spoken(interval)} a starter forecasts 1 to {longest} steps, not {options.horizon}: change --horizon",
    )
    rule = inflection_rule(TrainOptions(), interval, ALERT_PROBABILITY)
    network = Pretrained(interval, options.horizon, rule.leads, options.holidays)
    reads = network.reads

    def outputs(inputs: dict[str, Floats]) -> dict[str, Floats]:
        return graph_outputs(Window(inputs, reads.lags), network, network, network, network)

    past = _made_up_past(interval, reads.span + DAY // interval, timezone)
    origins = np.linspace(reads.span, len(past.load) - 1, _COMPARED_ORIGINS).astype(np.int64)
    inputs = build_inputs(reads.embedding(), reads.inputs, past, origins)
    graph = trace(outputs, {name: rows[:2].astype(np.float64) for name, rows in inputs.items()})
    spec = Spec(
        format_version=FORMAT_VERSION,
        model=MODEL,
        sha256=hashlib.sha256(graph).hexdigest(),
        interval=interval,
        horizon=options.horizon,
        unit=options.unit or "",
        timezone=timezone,
        embedding=reads.embedding(),
        inputs=reads.inputs,
        inflection=rule,
        training=None,
        validation=None,
        structure={"network": f"pre-trained on simulated feeders; reads the last {network.layout.days + 1} days"},
        profile=(),
        check=checked_example(outputs, graph, inputs, float(past.load.max()), float(past.load.std())),
        learning=Learning(tuple(network.cautions), tuple(network.cautions.values())),
    )
    return Bundle.verified(Spec.from_json(spec.to_json()), graph).spec, graph


def _made_up_past(interval: int, slots: int, timezone: str) -> Past:
    """A daily wave with noise, in whole numbers to keep the spec short. It serves only to check the graph."""
    wave = np.sin(np.arange(slots) * (2 * np.pi * interval / DAY))
    load = np.rint(60 + 25 * wave + np.random.default_rng(0).normal(0, 3, slots))
    return Past(20_000 * DAY, interval, load, Profile(np.zeros(1), timezone))
