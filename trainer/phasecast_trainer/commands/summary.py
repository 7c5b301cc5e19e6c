"""A bundle described in a few lines: for whoever will run it, and in detail for whoever asks how it was made."""

import textwrap
from datetime import datetime

import click
import numpy as np

from phasecast_edge.bundle.past import ENOUGH_HISTORY
from phasecast_edge.bundle.spec import Spec, Validation
from phasecast_edge.grid import spoken
from phasecast_edge.local_time import clock_time
from phasecast_trainer.reports.table import amount, with_unit

_MOST_STEPS = 12


def print_summary(spec: Spec) -> None:
    """What the bundle forecasts, what it needs, and how far off it was."""
    _print_facts(_plain_facts(spec))
    _print_errors(spec)


def print_details(spec: Spec) -> None:
    """The summary, with what the model reads and what training chose."""
    embedding = spec.embedding
    space = f"delay {embedding.delay} ({spoken(embedding.delay * spec.interval)}), dimension {embedding.dimension}"
    details = {
        "embedding": "none" if embedding.method == "none" else space,
        "reads": ", ".join([f"{len(embedding.lags)} lags", *(other.kind for other in spec.inputs)]),
    }
    if spec.validation:
        details["hold-out"] = f"{spec.validation.origins} origins from {_local(spec.validation.start, spec)}"
    _print_facts(_plain_facts(spec) | details | spec.structure)
    _print_errors(spec)


def _plain_facts(spec: Spec) -> dict[str, str]:
    steps = f"{spec.horizon} step{'s' * (spec.horizon > 1)} of {spoken(spec.interval)}"
    unit = f", in {spec.unit}" if spec.unit else ""
    history = " to ".join(clock_time(time, spec.timezone) for time in spec.trained_span)

    return {
        "model": spec.label,
        "forecasts": f"{spoken(spec.horizon * spec.interval)} ahead: {steps}{unit}",
        "trained on": f"{history if spec.training else 'no history of this feeder'}, calendar in {spec.timezone}",
        "needs": _needs(spec),
        "accuracy": _accuracy(spec),
    }


def _local(stamp: str, spec: Spec) -> str:
    try:
        return clock_time(datetime.fromisoformat(stamp).timestamp(), spec.timezone)
    except (ValueError, OverflowError):  # the gateway does not read the hold-out's start, so it was never checked
        return stamp


def _needs(spec: Spec) -> str:
    weather = " and ".join(channel for other in spec.inputs for channel in other.channels)
    history = spoken(ENOUGH_HISTORY if spec.embedding.masked else (spec.span + 1) * spec.interval)
    needs = f"{history} of recent load on the gateway" + (f", and readings of {weather}" if weather else "")
    if spec.recent:
        return f"{needs}. The bundle brings the history's last weeks, so it starts warm for about a month after them"
    return f"{needs}. Until it has that, forecasts are marked degraded; `phasecast-edge import` gives it past load"


def _accuracy(spec: Spec) -> str:
    if not spec.validation:
        return "not known yet; the gateway's status will show it"
    mae, persistence_mae = _mean_errors(spec.validation)
    off = f"off by {amount(mae)} {spec.unit}".rstrip() + " on average"
    if not persistence_mae:
        return f"{off}, but the load did not change while it was checked"
    gain = round(100 * (1 - mae / persistence_mae))
    compared = f"{abs(gain)}% {'less' if gain > 0 else 'more'} than" if gain else "the same as"
    return f"{off}, {compared} persistence (repeating the newest reading)"


def _print_facts(facts: dict[str, str]) -> None:
    for name, fact in facts.items():
        line = f"{name.capitalize():13}{fact}"
        click.echo(textwrap.fill(line, 110, subsequent_indent=" " * 13, break_on_hyphens=False))


def _print_errors(spec: Spec) -> None:
    if not (validation := spec.validation) or not spec.training:
        return
    title = with_unit("Average error", spec.unit)
    click.echo(f"\n{title} on the end of the history, held back as a check from {_local(validation.start, spec)}")
    click.echo(f"{'step':>5}{'ahead':>10}{'model':>12}{'persistence':>13}{'ratio':>8}")
    for step in np.unique(np.linspace(0, spec.horizon - 1, _MOST_STEPS).round().astype(int)):
        ahead = spoken((step + 1) * spec.interval)
        click.echo(f"{step + 1:5}{ahead:>10}{_errors(validation.mae[step], validation.persistence_mae[step])}")
    mae, persistence_mae = _mean_errors(validation)
    click.echo(f"{'all':>5}{'':10}{_errors(mae, persistence_mae)}")
    if mae > persistence_mae * (1 + 1e-6) + 1e-6 * spec.training.magnitude:
        click.echo(
            f"Warning: {spec.model} is worse than persistence (repeating the newest reading) on the end of the "
            "history. Try another --model or more history.",
            err=True,
        )


def _mean_errors(validation: Validation) -> tuple[float, float]:
    """The model's and persistence's, over all steps."""
    return float(np.mean(validation.mae)), float(np.mean(validation.persistence_mae))


def _errors(mae: float, persistence_mae: float) -> str:
    ratio = f"{mae / persistence_mae:.2f}" if persistence_mae else "-"
    return f"{amount(mae):>12}{amount(persistence_mae):>13}{ratio:>8}"
