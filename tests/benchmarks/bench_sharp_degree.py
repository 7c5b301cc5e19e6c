"""Niu et al.'s experiment: a day's sharp degree, iterated from the same weekday of the four weeks before."""

from functools import partial
from itertools import islice

import numpy as np
from scipy.signal import find_peaks

from phasecast_edge.bundle.spec import KINDS, Inflection
from phasecast_edge.core.sharp_degree import sharp_degree
from phasecast_edge.local_time import second_of_week
from phasecast_trainer.algorithms.backprop import backpropagate
from phasecast_trainer.algorithms.network import random_network
from phasecast_trainer.algorithms.rbf import fit_rbf
from phasecast_trainer.embedding.vectors import delay_vectors
from phasecast_trainer.evaluation.alert_scores import Event, Raised, score_alerts
from phasecast_trainer.model_base.phase_space import space_by_information
from tests.benchmarks.measure import print_table, real_series
from tests.benchmarks.trial import Trial

INTERVAL, DAY, ARM, THRESHOLD = 900, 96, 4, 0.1
UNITS, RIDGE, EPOCHS = 24, 1e-4, 300


def like_weekdays(name):
    """`[weekday, week, slot]`: the signed sharp degree on five Mondays, and so on to five Fridays."""
    history = real_series(name, INTERVAL)
    load = Trial(history, 0, 0).filled
    monday = DAY + np.flatnonzero(second_of_week(history.times[DAY:], history.timezone) == INTERVAL)[0]
    known = load[: monday + 28 * DAY]
    rule = Inflection(float(np.abs(known[ARM:] - known[:-ARM]).mean()), THRESHOLD, 1, ARM, (1,), 1, 0.5)
    return sharp_degree(load, rule)[monday:][: 35 * DAY].reshape(5, 7, DAY).swapaxes(0, 1)[:5]


def rbf(x, y, rng):
    return fit_rbf(x, y[:, None], UNITS, rng, ridge=RIDGE)


def backpropagation(x, y, rng):
    start = random_network((x.shape[1], UNITS, 1), "tanh", rng)
    return next(islice(backpropagate(start, x, y, rng=rng), EPOCHS - 1, None))


def iterated(learn, weeks):
    spread = weeks.std()
    series = weeks.ravel() / spread
    space, _ = space_by_information(series, DAY)
    vectors = delay_vectors(series[:-1], space.delay, space.dimension)
    network = learn(vectors, series[-len(vectors) :], np.random.default_rng(0))
    for _ in range(DAY):
        series = np.append(series, network.predict(series[None, -1 - space.lags[::-1]]))
    return series[-DAY:] * spread


def inflections(sharp):
    """Of days laid end to end."""
    return [
        Event(kind, float(slot * INTERVAL))
        for kind, sign in zip(KINDS, (1, -1), strict=True)
        for slot in find_peaks(sign * sharp.ravel(), THRESHOLD, distance=ARM + 1)[0]
    ]


METHODS = {
    "RBF": partial(iterated, rbf),
    "Back-propagation": partial(iterated, backpropagation),
    "Mean of the four days": lambda weeks: weeks.mean(axis=0),
}


def compare(name):
    groups = like_weekdays(name)
    actual, row = groups[:, 4], [name]
    for method in METHODS.values():
        forecast = np.array([method(weeks[:4]) for weeks in groups])
        alerts = [Raised(kind, -DAY * INTERVAL, time) for kind, time in inflections(forecast)]
        error = np.sqrt(np.square(forecast - actual).mean() / np.square(actual).mean())
        row.append(f"{error:.2f}, {score_alerts(alerts, inflections(actual)).f1:.2f}")
    return row


if __name__ == "__main__":
    names = ("south_australia_5min", "adamstown_15min", "tetouan_zone1_10min", "liander_287_15min")
    title = "Day-ahead sharp degree: RMSE over that of forecasting zero, and F1 of the inflections"
    print_table(title, ["Series", *METHODS], [compare(name) for name in names])
