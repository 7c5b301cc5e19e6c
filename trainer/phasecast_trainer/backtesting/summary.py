"""A comparison as tables, as plain words and as a JSON document."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from statistics import fmean
from typing import Any

import numpy as np

from phasecast_edge.grid import MINUTE, iso, spoken
from phasecast_trainer.algorithms.sampling import spread_indices
from phasecast_trainer.backtesting.comparison import Comparison, Result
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
    test = history.part(truth.split)
    return (
        f"Trained once on {spoken(truth.split * history.interval)}. Tested on the next "
        f"{spoken(len(test.load) * test.interval)}, {iso(test.start)} to {iso(test.end)}: "
        f"{counted(len(truth.rows), 'origin')}, each with {counted(truth.horizon, 'step')} of {spoken(test.interval)}."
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
    best = comparison.results[0]
    skill = best.overall.skill
    if math.isnan(skill):
        return "The load did not change in the test span, so the models cannot be told apart."
    if skill < _LEAST_SKILL:
        return "No model here beat persistence, which repeats the newest reading."
    return (
        f"{best.model} has the lowest MAE, {skill:.0%} below that of repeating the newest reading. Its p10 to p90 "
        f"band held {best.overall.coverage:.0%} of the readings, where 80% is right."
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
    said += [
        f"The gateway fell back to persistence in {result.fallback:.1%} of {result.model}'s forecasts, and the "
        "figures include them."
        for result in comparison.results
        if result.fallback
    ]
    return said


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
    return Table("Alerts and running", [*header, "degraded", "fallback", "training s"], rows)


def _steps_table(comparison: Comparison) -> Table:
    truth, results = comparison.truth, comparison.results
    steps = np.unique([0, *spread_indices(truth.horizon, _MOST_STEPS), truth.horizon - 1]).tolist()
    rows = [
        [step_name(step + 1, truth.history.interval), *(amount(result.steps[step].mae) for result in results)]
        for step in steps
    ]
    return Table(with_unit("MAE by step", truth.history.unit), ["step", *(result.model for result in results)], rows)
