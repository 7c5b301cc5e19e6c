"""A trained model to a verified bundle."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.inputs import build_inputs
from phasecast_edge.bundle.past import Profile
from phasecast_edge.bundle.saving import save_bundle
from phasecast_edge.bundle.spec import FORMAT_VERSION, Spec, Training, Validation
from phasecast_edge.core.flat_stretches import longest_flat_stretches
from phasecast_edge.core.typical_week import typical_profile
from phasecast_edge.errors import require
from phasecast_edge.grid import iso
from phasecast_trainer.algorithms.sampling import spread_indices
from phasecast_trainer.export.agreement import checked_example
from phasecast_trainer.export.head_start import with_head_start
from phasecast_trainer.model_base.interface import LOAD_INPUTS
from phasecast_trainer.tracing.tensor import trace
from phasecast_trainer.training import Trained

_COMPARED_ORIGINS = 200


def write_bundle(trained: Trained, folder: Path) -> Spec:
    spec, graph = export(trained)
    save_bundle(folder, spec.to_json().encode(), graph)
    return spec


def export(trained: Trained) -> tuple[Spec, bytes]:
    """The spec and the graph, once onnxruntime agrees with the trained model and the gateway's own check passes."""
    task, reads, space = trained.task, trained.reads, trained.space
    history, options = task.history, task.options
    task.progress("Exporting to ONNX")
    inputs = example_inputs(trained)
    graph = trace(trained.outputs, {name: rows[:2].astype(np.float64) for name, rows in inputs.items()})
    load = task.past.load * task.scale
    low, high = _short(np.array([np.nanmin(load), np.nanmax(load)]))
    training = Training(
        iso(history.start), iso(history.end), low, high, *longest_flat_stretches(load, history.interval)
    )
    spec = Spec(
        format_version=FORMAT_VERSION,
        model=options.model,
        sha256=hashlib.sha256(graph).hexdigest(),
        interval=history.interval,
        horizon=task.horizon,
        unit=history.unit if options.unit is None else options.unit,
        timezone=history.timezone,
        embedding=reads.embedding(space.method, space.delay, space.dimension),
        inputs=reads.inputs,
        inflection=replace(trained.rule, scale=trained.rule.known_scale * task.scale),
        training=training,
        validation=_validation(trained),
        structure=trained.structure,
        profile=_short(typical_profile(history.times, load, history.interval, history.timezone).values),
        check=checked_example(trained.outputs, graph, inputs, training.magnitude, task.scale),
        weather_forecast=options.weather_forecast is not None,
    )
    if trained.offer:
        task.progress("Teaching the gateway's learner")
        past = replace(task.past, load=load, profile=Profile(np.array(spec.profile), spec.timezone))
        spec = with_head_start(spec, graph, trained.offer.cautions, past, options.weather_forecast)
    return Bundle.verified(Spec.from_json(spec.to_json()), graph).spec, graph


def example_inputs(trained: Trained) -> dict[str, Floats]:
    """What the gateway would feed the graph at origins spread over the hold-out."""
    task, reads = trained.task, trained.reads
    origins = task.holdout[spread_indices(len(task.holdout), _COMPARED_ORIGINS)]
    inputs = build_inputs(reads.embedding(), reads.inputs, task.past, origins)
    return {name: (x * task.scale).astype(np.float32) if name in LOAD_INPUTS else x for name, x in inputs.items()}


def _validation(trained: Trained) -> Validation:
    task = trained.task
    truth = task.holdout_targets
    require(
        not np.isnan(truth).all(axis=0).any(),
        f"the end of the history has too many gaps to validate {task.horizon} steps: give more, or a shorter --horizon",
    )
    mae, persistence_mae = (
        _short(np.nanmean(np.abs(truth - forecast), axis=0) * task.scale)
        for forecast in (trained.holdout, task.past.load[task.holdout, None])
    )
    return Validation(iso(task.history.start + task.split * task.interval), len(task.holdout), mae, persistence_mae)


def _short(values: Floats) -> tuple[float, ...]:
    return tuple(float(f"{value:.6g}") for value in values)
