"""Train each model before the test span, run it through the span, and score all of them on the same origins."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.core import drift
from phasecast_edge.core.settings import Settings
from phasecast_edge.core.weather_forecasts import WeatherForecasts
from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import DAY, spoken
from phasecast_trainer.backtesting.dispatch_scores import LimitScores, PeakScores, mean, score_limits, score_peaks
from phasecast_trainer.backtesting.published import Published, publish
from phasecast_trainer.backtesting.truth import Truth
from phasecast_trainer.evaluation.alert_scores import AlertScores
from phasecast_trainer.evaluation.metrics import Scores, ratio
from phasecast_trainer.export.bundle import export
from phasecast_trainer.history.history import History
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.model_base.task import Progress
from phasecast_trainer.training import train

TEST_SHARE, LONGEST_DEFAULT_TEST = 0.2, 14 * DAY
MAX_POINTS = 3_000_000


@dataclass(frozen=True)
class Run:
    """`training_seconds` is on the wall clock, and includes the export. It is NaN for a bundle that was given."""

    bundle: Bundle
    training_seconds: float
    published: Published
    weather: WeatherForecasts | None = None

    @property
    def is_given(self) -> bool:
        return math.isnan(self.training_seconds)


@dataclass(frozen=True)
class Given:
    """An existing bundle, and the weather that its gateway would have known ahead."""

    bundle: Bundle
    weather: WeatherForecasts | None = None


@dataclass(frozen=True)
class Result:
    """One model's scores. `degraded` and `fallback` are shares of the scored forecasts.

    A gateway would have published persistence in place of the `fallback` ones. `hours` is the MAE and the bias by the
    local hour that was forecast.
    """

    model: str
    run: Run
    overall: Scores
    steps: list[Scores]
    days: dict[str, Scores]
    alerts: AlertScores
    degraded: float
    fallback: float
    share_of_peak: float
    bias: float
    hours: dict[int, tuple[float, float]]
    peaks: dict[str, PeakScores]
    limits: dict[str, LimitScores]


@dataclass(frozen=True)
class Comparison:
    """`results` are in order of MAE. `refused` counts the test span's readings that the core made no forecast from."""

    truth: Truth
    results: list[Result]
    failures: dict[str, str]
    refused: int
    settings: Settings = field(default_factory=Settings)


def compare(
    history: History,
    models: Sequence[TrainOptions],
    test: int | None = None,
    progress: Progress = lambda _: None,
    settings: Settings | None = None,
    given: Given | None = None,
) -> Comparison:
    """`test` is in seconds. The models, and a `given` bundle, share one horizon and unit."""
    horizon = given.bundle.spec.horizon if given else models[0].horizon
    if models and models[0].unit is not None:
        history = replace(history, unit=models[0].unit)
    slots = _test_slots(history, given, is_alone=not models) if test is None else test // history.interval
    split, runs, failures = _split(history, horizon, slots), [], {}
    if given:
        progress("Playing the bundle")
        published = publish(given.bundle, history, split - 1, given.weather, settings)
        runs.append(Run(given.bundle, math.nan, published, given.weather))
    for options in models:
        try:
            runs.append(run_model(history, split, options, progress, settings))
        except Exception as error:  # whatever stops one model, the others' minutes of training are still of use
            failures[options.model] = str(error) if isinstance(error, InputError) else repr(error)
            progress(f"{options.model} failed: {failures[options.model]}")
    require(runs, _none_trained(history, split, failures))
    return replace(score_runs(history, split, runs), failures=failures, settings=settings or Settings())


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


def _test_slots(history: History, given: Given | None, is_alone: bool) -> int:
    """A bundle is tested on what it has not seen, if there is enough of that: on all of it where nothing is trained."""
    if given:
        spec = given.bundle.spec
        unseen = int(np.count_nonzero(history.times[1:] > spec.trained_span[1]))
        if unseen >= spec.horizon:
            return min(unseen, MAX_POINTS // spec.horizon if is_alone else default_test(history))
    return default_test(history)


def _split(history: History, horizon: int, slots: int) -> int:
    """The position of the test span's first slot."""
    total, interval = len(history.load), history.interval
    span = spoken(slots * interval)
    require(slots < total, f"--test of {span} leaves nothing of the history's {spoken(total * interval)} before it")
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


def run_model(
    history: History, split: int, options: TrainOptions, progress: Progress, settings: Settings | None = None
) -> Run:
    started = time.perf_counter()
    trained = train(history.part(0, split), options, lambda step: progress(f"{options.model}: {step}"))
    bundle = Bundle.verified(*export(trained))
    seconds = time.perf_counter() - started
    progress(f"{options.model}: Playing the test span")
    weather = options.weather_forecast
    return Run(bundle, seconds, publish(bundle, history, split - 1, weather, settings), weather)


def _score(run: Run, truth: Truth) -> Result:
    spec, published = run.bundle.spec, run.published
    quality, drifting = published.quality[truth.rows], published.is_open(drift.TYPE, truth.history.times[truth.origins])
    overall, steps, days = truth.score(published)
    errors = (published.curves[0, truth.rows] - truth.actual).ravel()
    return Result(
        model=spec.label if run.is_given else spec.model,
        run=run,
        overall=overall,
        steps=steps,
        days=days,
        alerts=truth.judge(published.alerts, run.bundle),
        degraded=float(np.mean(quality == "degraded")),
        fallback=float(np.mean(drifting | (quality == "fallback"))),
        share_of_peak=ratio(overall.mae, truth.peak),
        bias=mean(errors),
        hours={hour: (mean(np.abs(errors[at])), mean(errors[at])) for hour, at in truth.hours.items()},
        peaks=score_peaks(truth, published),
        limits=score_limits(truth, published),
    )


def _none_trained(history: History, split: int, failures: dict[str, str]) -> str:
    reasons = "; ".join(dict.fromkeys(failures.values()))
    return f"no model could be trained on the {spoken(split * history.interval)} before the test span: {reasons}"
