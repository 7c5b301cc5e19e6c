"""A bundle described in a few lines."""

import textwrap

import click
import numpy as np

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.grid import spoken

_MOST_STEPS = 12


def print_summary(spec: Spec) -> None:
    embedding, training = spec.embedding, spec.training
    space = f"delay {embedding.delay} ({spoken(embedding.delay * spec.interval)}), dimension {embedding.dimension}"
    reads = [f"{len(embedding.lags)} lags", *(other.kind for other in spec.inputs)]
    facts = {
        "model": spec.label,
        "forecasts": f"{spec.horizon} steps of {spoken(spec.interval)}" + (f", in {spec.unit}" if spec.unit else ""),
        "trained on": f"{training.start} to {training.end}, calendar in {spec.timezone}",
        "embedding": "none" if embedding.method == "none" else space,
        "reads": f"{', '.join(reads)}; the buffer is full after {spoken((spec.span + 1) * spec.interval)}",
        **spec.structure,
    }
    for name, fact in facts.items():
        click.echo(textwrap.fill(f"{name.capitalize():13}{fact}", 110, subsequent_indent=" " * 13))
    _print_errors(spec)


def _print_errors(spec: Spec) -> None:
    validation = spec.validation
    click.echo(f"\nMean absolute error on the hold-out ({validation.origins} origins from {validation.start})")
    click.echo(f"{'step':>5}{'ahead':>10}{'model':>12}{'persistence':>13}{'ratio':>8}")
    for step in np.unique(np.linspace(0, spec.horizon - 1, _MOST_STEPS).round().astype(int)):
        ahead = spoken((step + 1) * spec.interval)
        click.echo(f"{step + 1:5}{ahead:>10}{_errors(validation.mae[step], validation.persistence_mae[step])}")
    mae, persistence_mae = float(np.mean(validation.mae)), float(np.mean(validation.persistence_mae))
    click.echo(f"{'all':>5}{'':10}{_errors(mae, persistence_mae)}")
    if mae > persistence_mae * (1 + 1e-6) + 1e-6 * spec.training.magnitude:
        click.echo(
            f"Warning: {spec.model} is worse than persistence (repeating the newest reading) on the hold-out. "
            "Try another --model or more history.",
            err=True,
        )


def _errors(mae: float, persistence_mae: float) -> str:
    ratio = f"{mae / persistence_mae:.2f}" if persistence_mae else "-"
    return f"{mae:12.5g}{persistence_mae:13.5g}{ratio:>8}"
