"""The default model on the six real series: a cold buffer, a holed one, its intervals, its size and its training."""

from dataclasses import replace

import numpy as np

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.past import Past
from phasecast_edge.core.events import Now, Reading, Slot
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from phasecast_trainer.export.bundle import export
from phasecast_trainer.model_base.holdout_band import HoldoutBand
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.training import train
from tests.benchmarks.measure import SERIES, days, print_table, real_series, timed
from tests.benchmarks.trial import Trial

NAMES = [path.stem for path in sorted(SERIES.glob("*.csv"))] or ["none"]
COLUMNS = ["Series", "Empty buffer", "10% missing", "Pinball loss", "Graph, kB", "Training, CPU s"]


def published(bundle, trial):
    """`[origin, step, (value, p10, p90)]` from the gateway's core, with the training history imported."""
    history, first = trial.history, trial.origins[0]
    core, curves = SeriesCore("bench", bundle, Settings()), {}
    measured = [
        (time, value) for time, value in zip(history.times.tolist(), history.load, strict=True) if value == value
    ]
    core.warm(Slot(time, value, 1, time, time) for time, value in measured if time < history.times[first])
    for time, value in measured:
        if time >= history.times[first]:
            forecast, *_ = (
                m for m in core.accept(Reading(time, value), Now(time, time)).messages if m.kind == "forecast"
            )
            curves[time] = [(point["value"], point["p10"], point["p90"]) for point in forecast.payload["points"]]
    return np.array([curves[time] for time in history.times[trial.origins].tolist()])


def from_one_reading(bundle, trial):
    history = trial.history
    pasts = (
        Past(int(history.times[o]), history.interval, history.load[o : o + 1], bundle.profile) for o in trial.origins
    )
    return np.concatenate([bundle.predict(past, np.array([0])).forecast for past in pasts])


def holed_over_whole(bundle, trial, whole):
    """On the origins that are left, against the truth with nothing taken out."""
    load = np.where(np.random.default_rng(0).random(len(trial.history.load)) < 0.1, np.nan, trial.history.load)
    holed = replace(trial, history=replace(trial.history, load=load))
    left, forecast = np.isin(trial.origins, holed.origins), whole.copy()
    forecast[left] = published(bundle, holed)[..., 0]
    return float(np.nanmean(trial.errors(forecast)[left]) / np.nanmean(trial.errors(whole)[left]))


def pinball(trial, low, high):
    truth = trial.history.load[trial.origins[:, None] + np.arange(1, trial.horizon + 1)]
    return float(np.nanmean(0.1 * (high - low) + np.maximum(low - truth, 0) + np.maximum(truth - high, 0)))


def measure(name):
    history = real_series(name)
    trial = Trial(history, days(history, 56), 12)
    trained, fitting = timed(lambda: train(history.part(0, trial.split), TrainOptions()))
    (spec, graph), exporting = timed(lambda: export(trained))
    bundle = Bundle.verified(spec, graph)
    value, low, high = published(bundle, trial).transpose(2, 0, 1)
    fixed = HoldoutBand.fit((trained.task.holdout_targets - trained.holdout) * trained.task.scale)
    return [
        trial.ratio(trial.errors(from_one_reading(bundle, trial))),
        holed_over_whole(bundle, trial, value),
        pinball(trial, low, high) / pinball(trial, value - fixed.below, value + fixed.above),
        len(graph) / 1000,
        fitting + exporting,
    ]


if __name__ == "__main__":
    rows = [measure(name) for name in NAMES]
    means = np.exp(np.log(rows).mean(axis=0)).tolist()
    title = "auto: MAE over persistence's with an empty buffer, over its own with holes; pinball over fixed widths'"
    print_table(title, COLUMNS, [*([name, *row] for name, row in zip(NAMES, rows, strict=True)), ["all", *means]])
