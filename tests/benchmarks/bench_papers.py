"""Four of the papers' experiments, on public series. Errors are MAE over persistence's, so lower is better."""

from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np

from tests.benchmarks.measure import days, print_table, real_series, timed
from tests.benchmarks.rivals import arima, lstm
from tests.benchmarks.trial import SEEDS, Trial

DBN_VARIANTS = {
    "PSR-DBN": {},
    "PSR-DBN, untuned": {"search": "none"},
    "PSR-NN": {"pretraining": False},
    "DBN": {"embedding": False},
    "NN": {"embedding": False, "pretraining": False},
}
DNN_VARIANTS = {
    "PSR-DNN": {},
    "PSR, back-propagation": {"backprop": True},
    "Back-propagation alone": {"backprop": True, "embedding": False},
}


def trial_of(history, training_days, test_days, horizon):
    return Trial(history.part(0, days(history, training_days + test_days)), days(history, training_days), horizon)


def deep_belief_network(name):
    trial = trial_of(real_series(name), 14, 4, horizon=12)
    runs = {label: partial(trial.seeded_errors, model="psr-dbn", **options) for label, options in DBN_VARIANTS.items()}
    runs["ARIMA"] = lambda: trial.errors(arima(trial))[None]
    runs["LSTM"] = lambda: np.array([trial.errors(lstm(trial, seed)) for seed in SEEDS])
    rows = []
    for label, run in runs.items():
        errors, seconds = timed(run)
        ratios = [trial.ratio(errors, steps) for steps in ([0], [5], [11], slice(None))]
        rows.append([label, *ratios, trial.seed_range(errors), seconds / len(errors)])
    print_table(f"PSR-DBN on {name}", ["Model", "5 min", "30 min", "1 h", "All", "Seeds", "CPU s"], rows)


def deep_neural_network():
    """The file has no irradiance, so the half of the days with the deepest export count as sunny."""
    trial = trial_of(real_series("liander_owd_15min"), 11, 8, horizon=1)
    history = trial.history
    errors = [trial.seeded_errors(model="psr-dnn", **options) for options in DNN_VARIANTS.values()]
    day = (trial.origins + 1 - trial.split) // days(history, 1)
    daily = history.load[trial.split :].reshape(-1, days(history, 1))
    deepest = np.nanquantile(daily, 0.15, axis=1)
    sunny = deepest < np.median(deepest)

    def ratios(chosen):
        return [float(np.nanmean(one[:, chosen]) / np.nanmean(trial.persistence[chosen])) for one in errors]

    rows = []
    for index, start in enumerate(history.times[trial.split :: days(history, 1)]):
        date = datetime.fromtimestamp(start, ZoneInfo(history.timezone)).date()
        rows.append([date, "sunny" if sunny[index] else "cloudy", *ratios(day == index)])
    rows += [["All", "sunny", *ratios(sunny[day])], ["All", "cloudy", *ratios(~sunny[day])]]
    print_table("PSR-DNN on liander_owd_15min, one step ahead", ["Day", "Sky", *DNN_VARIANTS], rows)


def wavelet_against_direct():
    rows = []
    for name in ("south_australia_5min", "adamstown_15min", "tetouan_zone1_10min"):
        trial = Trial(real_series(name, interval=1800).part(0, 1400), 800, horizon=7)
        for label, levels in (("wavelet", 4), ("direct", 0)):
            errors = trial.errors(trial.forecast(model="wavelet-local", levels=levels))
            rows.append([name, label, *(trial.ratio(errors, [step]) for step in range(7))])
    print_table("Wavelet against direct, by half-hour step", ["Series", "Method", *"1234567"], rows)


def bbo_against_k_means():
    rows = []
    for name, interval in (("tetouan_zone1_10min", 1200), ("liander_287_15min", None)):
        trial = trial_of(real_series(name, interval), 7, 7, horizon=12)
        for weather in (True, False):
            plain, evolved = (trial.seeded_errors(model="lmd-bbo-rbf", weather=weather, bbo=on) for on in (False, True))
            figures = [trial.ratio(plain), trial.seed_range(plain), trial.ratio(evolved), trial.seed_range(evolved)]
            rows.append([name, "yes" if weather else "no", *figures])
    print_table("BBO-RBF against RBF, 12 steps", ["Series", "Weather", "RBF", "Seeds", "BBO-RBF", "Seeds"], rows)


if __name__ == "__main__":
    deep_belief_network("south_australia_5min")
    deep_belief_network("millwood_5min")
    deep_neural_network()
    wavelet_against_direct()
    bbo_against_k_means()
