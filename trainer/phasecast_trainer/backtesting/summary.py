"""A comparison as tables, as plain words and as a JSON document."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from statistics import fmean
from typing import Any

import numpy as np

from phasecast_edge.core.limits import limit_warnings
from phasecast_edge.core.scale import Scale
from phasecast_edge.grid import MINUTE, iso, spoken
from phasecast_edge.local_time import clock_time
from phasecast_trainer.algorithms.sampling import spread_indices
from phasecast_trainer.backtesting.comparison import Comparison, Result
from phasecast_trainer.backtesting.truth import Truth
from phasecast_trainer.evaluation.alert_scores import AlertScores
from phasecast_trainer.evaluation.metrics import Scores, is_near_zero, ratio
from phasecast_trainer.history.quality import assess
from phasecast_trainer.history.wording import counted
from phasecast_trainer.known_ahead.remarks import weather_remarks
from phasecast_trainer.reports.table import Table, amount, fixed, with_unit

_METRICS = ("MAE", "skill", "RMSE", "MAPE %", "APE var", "sMAPE %", "MASE", "GMAE", "pinball", "coverage", "points")
_MOST_STEPS = 12
_LEAST_SKILL = 0.005


def scope(comparison: Comparison) -> str:
    truth, history = comparison.truth, comparison.truth.history
    test, zone = history.part(truth.split), history.timezone
    is_trained = not all(result.run.is_given for result in comparison.results)
    opening = (
        f"Trained once on {spoken(truth.split * history.interval)}. Tested on the next" if is_trained else "Tested on"
    )
    return (
        f"{opening} {spoken(len(test.load) * test.interval)}, {clock_time(test.start, zone)} to "
        f"{clock_time(test.end, zone)}: "
        f"{counted(len(truth.rows), 'origin')}, each with {counted(truth.horizon, 'step')} of {spoken(test.interval)}. "
        f"Times are in {zone}."
    )


def tables(comparison: Comparison) -> list[Table]:
    overall = {result.model: result.overall for result in comparison.results}
    title = with_unit("Errors over all steps", comparison.truth.history.unit)
    return [metrics_table(title, "model", overall), _running_table(comparison), _steps_table(comparison)]


def metrics_table(title: str, heading: str, rows: Mapping[str, Scores], folded: bool = False) -> Table:
    cells = [[name, *_cells(scores)] for name, scores in rows.items()]
    return Table(title, [heading, *_METRICS], cells, folded=folded)


def step_name(step: int, interval: int) -> str:
    return f"{step} ({spoken(step * interval)})"


def verdict(comparison: Comparison) -> str:
    best, truth = comparison.results[0], comparison.truth
    skill = best.overall.skill
    if math.isnan(skill):
        return "The load did not change in the test span, so the models cannot be told apart."
    if skill < _LEAST_SKILL:
        return "No model here beat persistence, which repeats the newest reading."
    error, peak = (f"{amount(load)} {truth.history.unit}".rstrip() for load in (best.overall.mae, truth.peak))
    return (
        f"{best.model}{' did best, and' * (len(comparison.results) > 1)} was off by {error} on average. That is "
        f"{fixed(best.share_of_peak, '.1%')} of the peak of {peak}, and {skill:.0%} less than repeating the newest "
        f"reading. Its p10 to p90 band held {best.overall.coverage:.0%} of the readings, where 80% is right."
    )


def remarks(comparison: Comparison) -> list[str]:
    """Whatever a reader of the figures would otherwise be misled by."""
    truth = comparison.truth
    said = [f"{model} failed and is left out: {reason}" for model, reason in comparison.failures.items()]
    weather = next((result.run.weather for result in comparison.results if result.run.weather), None)
    said += weather_remarks(weather, truth.history.part(truth.split), truth.horizon * truth.history.interval)
    if is_near_zero(truth.actual):
        said.append(
            "MAPE and the variance of APE are withheld where the load comes near zero: they mean nothing there."
        )
    quality = assess(truth.history.part(truth.split))
    if quality.missing.any() or quality.suspect.any():
        said.append(f"In the test span: {' '.join(quality.describe())} Every reading is scored, and no gap is.")
    if comparison.refused:
        said.append(f"The gateway would refuse {counted(comparison.refused, 'reading')} and make no forecast there.")
    scale = Scale(comparison.results[0].run.bundle.spec)
    scale.learn(truth.history.end, truth.history.load)
    said += [f"Warning: {warning}." for warning in limit_warnings(comparison.settings, scale, truth.history.unit)]
    return said + [remark for result in comparison.results for remark in _model_remarks(result, truth)]


def _model_remarks(result: Result, truth: Truth) -> Iterator[str]:
    first, last = result.run.bundle.spec.trained_span
    times = truth.history.times[truth.split :]
    if seen := np.mean((first <= times) & (times <= last)):
        yield (
            f"Warning: {result.model} was trained on {seen:.1%} of the test span, so its figures are too kind. "
            f"Test it on readings after {clock_time(last, truth.history.timezone)}."
        )
    if failed := np.mean(result.run.published.quality[truth.rows] == "fallback"):
        yield f"{result.model} gave no usable forecast at {failed:.1%} of the origins, and persistence is scored there."
    if result.fallback > failed:
        yield (
            f"{result.model} drifted, so a gateway would have published persistence in place of "
            f"{result.fallback:.1%} of its forecasts. The figures are the model's own."
        )


def document(comparison: Comparison) -> dict[str, Any]:
    truth, history = comparison.truth, comparison.truth.history
    parts = {"training": history.part(0, truth.split), "test": history.part(truth.split)}
    return {
        **{name: {"start": iso(part.start), "end": iso(part.end)} for name, part in parts.items()},
        "interval": history.interval,
        "horizon": truth.horizon,
        "unit": history.unit,
        "timezone": history.timezone,
        "origins": len(truth.rows),
        "peak_load": truth.peak,
        "models": [_model_document(result) for result in comparison.results],
        "failures": comparison.failures,
        "remarks": remarks(comparison),
        "verdict": verdict(comparison),
    }


def _model_document(result: Result) -> dict[str, Any]:
    return {
        "model": result.model,
        "training_seconds": round(result.run.training_seconds, 2),
        "degraded": result.degraded,
        "fallback": result.fallback,
        "share_of_peak": result.share_of_peak,
        "bias": result.bias,
        "hours": [{"hour": hour, "mae": mae, "bias": bias} for hour, (mae, bias) in result.hours.items()],
        **result.peaks,
        "limits": result.limits,
        "overall": result.overall,
        "steps": [{"step": step, **asdict(scores)} for step, scores in enumerate(result.steps, 1)],
        "days": [{"day": day, **asdict(scores)} for day, scores in result.days.items()],
        "alerts": _alert_figures(result.alerts),
    }


def _alert_figures(alerts: AlertScores) -> dict[str, float]:
    """With no alerts there is no precision, and with no inflections no recall, rather than a bad one."""
    return {
        "raised": alerts.alerts,
        "inflections": alerts.events,
        "precision": alerts.precision if alerts.alerts else math.nan,
        "recall": alerts.recall if alerts.events else math.nan,
        "f1": ratio(2 * len(alerts.leads), alerts.alerts + alerts.events),
        "mean_lead_seconds": fmean(alerts.leads) if alerts.leads else math.nan,
    }


def _cells(scores: Scores) -> list[str]:
    errors = [amount(scores.mae), fixed(scores.skill), amount(scores.rmse)]
    relative = map(fixed, (scores.mape, scores.ape_variance, scores.smape, scores.mase))
    band = [amount(scores.pinball), fixed(scores.coverage, ".0%")]
    return [*errors, *relative, amount(scores.gmae), *band, str(scores.points)]


def _running_table(comparison: Comparison) -> Table:
    rows = []
    for result in comparison.results:
        raised, inflections, *shares, lead = _alert_figures(result.alerts).values()
        alerts = [str(raised), str(inflections), *map(fixed, shares), fixed(lead / MINUTE, ".0f")]
        running = [f"{result.degraded:.1%}", f"{result.fallback:.1%}", fixed(result.run.training_seconds, ".1f")]
        rows.append([result.model, *alerts, *running])
    header = ["model", "alerts", "inflections", "precision", "recall", "F1", "lead min"]
    return Table("Inflection alerts and running", [*header, "degraded", "fallback", "training s"], rows)


def _steps_table(comparison: Comparison) -> Table:
    truth, results = comparison.truth, comparison.results
    steps = np.unique([0, *spread_indices(truth.horizon, _MOST_STEPS), truth.horizon - 1]).tolist()
    rows = [
        [step_name(step + 1, truth.history.interval), *(amount(result.steps[step].mae) for result in results)]
        for step in steps
    ]
    return Table(with_unit("MAE by step", truth.history.unit), ["step", *(result.model for result in results)], rows)
