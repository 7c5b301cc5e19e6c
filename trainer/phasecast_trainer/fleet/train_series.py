"""One series from its bytes to a bundle and a report. Nothing here touches a disk."""

import math
from dataclasses import dataclass, replace

from phasecast_edge.bundle.bundle import Bundle, BundleFiles
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.errors import InputError
from phasecast_edge.grid import iso, spoken
from phasecast_edge.local_time import clock_time
from phasecast_trainer.backtesting import summary
from phasecast_trainer.backtesting.comparison import Comparison
from phasecast_trainer.backtesting.report import KEY, model_section
from phasecast_trainer.evaluation.metrics import ratio
from phasecast_trainer.export.bundle import export
from phasecast_trainer.fleet import backtest
from phasecast_trainer.fleet.job import Accuracy, Contest, DataQuality, Job, JobResult, Outcome, Summary
from phasecast_trainer.history.conversion import in_unit
from phasecast_trainer.history.history import History
from phasecast_trainer.history.quality import Quality, assess
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.reports.page import Page, Section
from phasecast_trainer.reports.table import amount, fixed
from phasecast_trainer.training import train


@dataclass(frozen=True)
class _Decision:
    outcome: Outcome
    message: str
    comparison: Comparison | None = None
    contest: Contest | None = None


def train_series(job: Job) -> JobResult:
    old = job.old and Bundle.verified(Spec.from_json(job.old.spec), job.old.graph)
    history = _read(job, old.spec if old else None)
    options = job.settings.options(history.interval)
    decision = _challenge(history, options, old) if old else _first(history, options, job.overridden)
    if old and decision.outcome == "kept":
        spec, files = old.spec, None
    else:
        spec, graph = export(train(history, options))
        files = BundleFiles(spec.to_json().encode(), graph)
    quality = assess(history)
    faults = (float(mask.mean()) for mask in (quality.missing, quality.spikes, quality.stuck))
    result = Summary(
        job.name,
        decision.outcome,
        decision.message,
        model=spec.label,
        unit=spec.unit,
        accuracy=_accuracy(decision.comparison) if decision.comparison else None,
        quality=DataQuality(len(history.load), *faults),
        contest=decision.contest,
    )
    return JobResult(result, _page(job.name, spec, decision, history, quality).html().encode(errors="replace"), files)


def _read(job: Job, old: Spec | None) -> History:
    options, unit = job.settings.read, job.settings.train.unit
    inherits_zone = old is not None and options.timezone is None and old.timezone != "UTC"
    history = job.data.history(replace(options, timezone=old.timezone) if old and inherits_zone else options)
    if inherits_zone:
        history = replace(history, notes=(*history.notes, f"The time zone is the old bundle's, {history.timezone}."))
    if unit is not None:
        return in_unit(history, unit)
    return backtest.in_unit_of(old, history) if old else history


def _first(history: History, options: TrainOptions, overridden: str) -> _Decision:
    outcome: Outcome = "replaced" if overridden else "trained"
    try:
        comparison = backtest.alone(history, options)
    except InputError as error:  # the whole history may still be enough to train on
        return _Decision(outcome, f"{overridden} Untested, as no test span could be set aside: {error}.".lstrip())
    return _Decision(outcome, f"{overridden} {_standing(comparison)}".lstrip(), comparison)


def _standing(comparison: Comparison) -> str:
    scores = comparison.results[0].overall
    return f"Skill {fixed(scores.skill)} and coverage {scores.coverage:.0%} on the last {_test_span(comparison)}."


def _test_span(comparison: Comparison) -> str:
    truth = comparison.truth
    return spoken((len(truth.history.load) - truth.split) * truth.history.interval)


def _challenge(history: History, options: TrainOptions, old: Bundle) -> _Decision:
    backtest.require_comparable(history, options, old.spec)
    if reason := backtest.why_no_contest(history, options, old.spec):
        return _Decision("kept", f"The old bundle stays, unchallenged: {reason}. --replace trains anew all the same.")
    try:
        comparison = backtest.contest(history, options, old)
    except InputError as error:
        raise InputError(f"cannot compare with the old bundle, which --replace would override: {error}") from None
    errors = {result.model: result.overall.mae for result in comparison.results}
    contest = Contest(
        errors[backtest.OLD], errors[backtest.NEW], _given(1 - ratio(errors[backtest.NEW], errors[backtest.OLD]))
    )
    outcome: Outcome = "replaced" if comparison.results[0].model == backtest.NEW else "kept"
    return _Decision(outcome, _verdict(comparison), comparison, contest)


def _verdict(comparison: Comparison) -> str:
    (winner, loser), history = comparison.results, comparison.truth.history
    best, worst = winner.overall.mae, loser.overall.mae
    is_tie = best >= worst * (1 - backtest.TIE)
    result = "A tie, so the old bundle stays" if is_tie else f"The {winner.model} won by {1 - best / worst:.1%}"
    span = _test_span(comparison)
    return f"{result}: MAE {amount(best)} against {f'{amount(worst)} {history.unit}'.strip()} on the last {span}."


def _accuracy(comparison: Comparison) -> Accuracy:
    truth, scores = comparison.truth, comparison.results[0].overall
    test = truth.history.part(truth.split)
    return Accuracy(iso(test.start), iso(test.end), len(truth.rows), scores.mae, _given(scores.skill), scores.coverage)


def _given(figure: float) -> float | None:
    return figure if math.isfinite(figure) else None


def _test_section(comparison: Comparison, decision: _Decision) -> Section:
    scope = [summary.scope(comparison)]
    if decision.contest:
        scope.append("The old bundle was tested as it stood.")
    if decision.outcome != "kept":
        scope.append("The bundle in this folder is a second fit, on the whole history.")
    errors, running, steps = summary.tables(comparison)
    folded = [replace(table, folded=True) for table in (running, steps)]
    return Section("Test", [" ".join(scope), errors, *summary.remarks(comparison), *folded, KEY])


def _page(name: str, spec: Spec, decision: _Decision, history: History, quality: Quality) -> Page:
    sections = [Section("Result", [decision.message])]
    if comparison := decision.comparison:
        sections += [_test_section(comparison, decision), model_section(comparison.results[0], comparison.truth)]
    sections.append(Section("Data", [*quality.describe(), *history.notes]))
    span = " to ".join(clock_time(time, spec.timezone) for time in spec.trained_span)
    return Page(name, f"{spec.label}, trained on {span}", sections)
