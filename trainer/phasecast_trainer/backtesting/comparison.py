"""Train each model before the test span, run it through the span, and score all of them on the same origins."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.core.weather_forecasts import WeatherForecasts
from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import DAY, spoken
from phasecast_trainer.backtesting.published import Published, publish
from phasecast_trainer.backtesting.truth import Truth
from phasecast_trainer.evaluation.alert_scores import AlertScores
from phasecast_trainer.evaluation.metrics import Scores
from phasecast_trainer.export.bundle import export
from phasecast_trainer.history.history import History
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.model_base.task import Progress
from phasecast_trainer.training import train

TEST_SHARE, LONGEST_DEFAULT_TEST = 0.2, 14 * DAY
MAX_POINTS = 3_000_000


@dataclass(frozen=True)
class Run:
    """`training_seconds` is on the wall clock, and includes the export."""

    bundle: Bundle
    training_seconds: float
    published: Published
    weather: WeatherForecasts | None = None


@dataclass(frozen=True)
class Result:
    """One model's scores. `degraded` and `fallback` are shares of the scored forecasts."""

    model: str
    run: Run
    overall: Scores
    steps: list[Scores]
    days: dict[str, Scores]
    alerts: AlertScores
    degraded: float
    fallback: float


@dataclass(frozen=True)
class Comparison:
    """`results` are in order of MAE. `refused` counts the test span's readings that the core made no forecast from."""

    truth: Truth
    results: list[Result]
    failures: dict[str, str]
    refused: int


def compare(
    history: History, models: Sequence[TrainOptions], test: int | None = None, progress: Progress = lambda _: None
) -> Comparison:
    """`test` is in seconds. The models share one horizon and unit."""
    horizon, unit = models[0].horizon, models[0].unit
    history = history if unit is None else replace(history, unit=unit)
    split = _split(history, horizon, test)
    runs, failures = [], {}
    for options in models:
        try:
            runs.append(run_model(history, split, options, progress))
        except Exception as error:  # whatever stops one model, the others' minutes of training are still of use
            failures[options.model] = str(error) if isinstance(error, InputError) else repr(error)
            progress(f"{options.model} failed: {failures[options.model]}")
    require(runs, _none_trained(history, split, failures))
    return replace(score_runs(history, split, runs), failures=failures)


def score_runs(history: History, split: int, runs: Sequence[Run]) -> Comparison:
    """On the origins from which every run made a forecast. Runs with equal errors keep their order."""
    horizon = runs[0].bundle.spec.horizon
    issued = np.logical_and.reduce([run.published.issued for run in runs])[:-horizon]
    truth = Truth(history, split, horizon, np.flatnonzero(issued))
    require(
        not np.isnan(truth.actual).all(),
        "no forecast in the test span can be scored: its readings are missing, or so far outside the training range "
        "that the gateway would refuse them. Check the end of the file, or give a longer --test",
    )
    results = sorted((_score(run, truth) for run in runs), key=lambda result: result.overall.mae)
    refused = int((~np.isnan(history.load[split - 1 : -horizon]) & ~issued).sum())
    return Comparison(truth, results, {}, refused)


def default_test(history: History) -> int:
    """The slots in a test span, unless the user says otherwise."""
    return min(round(TEST_SHARE * len(history.load)), LONGEST_DEFAULT_TEST // history.interval)


def _split(history: History, horizon: int, test: int | None) -> int:
    """The position of the test span's first slot."""
    total, interval = len(history.load), history.interval
    slots = default_test(history) if test is None else test // interval
    span = spoken(slots * interval)
    require(slots < total, f"--test of {span} leaves nothing of the history's {spoken(total * interval)} to train on")
    require(
        slots >= horizon,
        f"a test span of {span} is shorter than the horizon of {spoken(horizon * interval)}: "
        "give more history, a longer --test or a shorter --horizon",
    )
    require(
        slots * horizon <= MAX_POINTS,
        f"{slots} origins of {horizon} steps are more than the {MAX_POINTS} points that a backtest can hold: "
        "give a shorter --test or --horizon, or a longer --interval",
    )
    return total - slots


def run_model(history: History, split: int, options: TrainOptions, progress: Progress) -> Run:
    started = time.perf_counter()
    trained = train(history.part(0, split), options, lambda step: progress(f"{options.model}: {step}"))
    bundle = Bundle.verified(*export(trained))
    seconds = time.perf_counter() - started
    progress(f"{options.model}: Playing the test span")
    return Run(bundle, seconds, publish(bundle, history, split - 1, options.weather_forecast), options.weather_forecast)


def _score(run: Run, truth: Truth) -> Result:
    quality = run.published.quality[truth.rows]
    degraded, fallback = (float(np.mean(quality == kind)) for kind in ("degraded", "fallback"))
    alerts = truth.judge(run.published.alerts, run.bundle)
    return Result(run.bundle.spec.model, run, *truth.score(run.published), alerts, degraded, fallback)


def _none_trained(history: History, split: int, failures: dict[str, str]) -> str:
    reasons = "; ".join(dict.fromkeys(failures.values()))
    return f"no model could be trained on the {spoken(split * history.interval)} before the test span: {reasons}"
