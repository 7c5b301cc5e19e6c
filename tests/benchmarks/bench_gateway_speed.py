"""The CPU time of a forecast and its alerts, beside mlforecast. The two take turns, to share any noise."""

import time
from functools import partial
from itertools import count, islice
from pathlib import Path
from statistics import mean, median

import pandas as pd
from lightgbm import LGBMRegressor
from mlforecast import MLForecast
from mlforecast.lag_transforms import RollingMean
from mlforecast.target_transforms import Differences

from phasecast_edge.bundle.bundle import load_bundle
from phasecast_edge.config import Config, SeriesConfig
from phasecast_edge.core.events import Now
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.daemon.gateway import Gateway
from phasecast_edge.grid import DAY
from phasecast_edge.telemetry.delivery import Delivery
from tests.benchmarks.gateway_rig import HORIZON, INTERVAL, feeder
from tests.benchmarks.measure import print_table, timed

ROUNDS, SLOTS_A_ROUND = 30, 100


def mlforecast_step():
    """Recursive LightGBM on differences, with recent, daily and weekly lags and the local clock."""
    history, day = feeder().trial.history, DAY // INTERVAL

    def frame(moments):
        stamps = pd.to_datetime(moments, unit="s")
        return pd.DataFrame({"unique_id": 0, "ds": stamps, "y": list(map(feeder().load, moments))})

    def minute(stamps):
        local = stamps.tz_localize("UTC").tz_convert(history.timezone)
        return 60 * local.hour + local.minute

    def weekday(stamps):
        return stamps.tz_localize("UTC").tz_convert(history.timezone).dayofweek

    model = MLForecast(
        LGBMRegressor(n_estimators=300, learning_rate=0.05, n_jobs=1, verbose=-1),
        freq=f"{INTERVAL}s",
        lags=[*range(1, 25), day - 1, day, day + 1, 2 * day, 7 * day],
        lag_transforms={1: [RollingMean(12), RollingMean(day)]},
        date_features=[minute, weekday],
        target_transforms=[Differences([1])],
    )
    model.fit(frame(range(history.start, feeder().start + 1, INTERVAL)))

    def step(row):
        model.update(row)
        return model.predict(HORIZON)

    return lambda moment: frame([moment]), step


def phasecast_step(bundle):
    """From a message's bytes to the encoded forecast and alerts: all but storage and MQTT."""
    series, gateway = SeriesConfig(name="f0", bundle=str(bundle), topic="scada/f0/p"), Gateway()
    core = SeriesCore(series.name, load_bundle(Path(series.bundle)), series)
    core.warm(feeder().past())
    gateway.adopt(Config(gateway="sub7", state_dir="state", series=(series,)), {series.name: core})

    def step(payload):
        now = Now(time.time(), time.monotonic())
        gateway.deliver(Delivery(series.topic, payload, now.wall), now)
        encoded = [message.encode() for _, changes in gateway.collect() for message in changes.messages]
        assert any(b'"points"' in text and b'"fallback"' not in text for text in encoded), encoded

    return feeder().reading, step


def cpu_times(prepare, step):
    """Of `step` alone, for each slot after the training."""
    for moment in count(feeder().start + INTERVAL, INTERVAL):
        yield timed(partial(step, prepare(moment)))[1]


if __name__ == "__main__":
    bundles = {f"auto, {steps} steps": feeder().auto(steps) for steps in (HORIZON, 48)}
    bundles["starter, 48 steps"] = feeder().starter
    steps, mlforecast = (
        {name: cpu_times(*phasecast_step(path)) for name, path in bundles.items()},
        cpu_times(*mlforecast_step()),
    )
    ours, theirs = {name: [] for name in bundles}, []
    for _ in range(ROUNDS):
        for name, times in ours.items():
            times += islice(steps[name], SLOTS_A_ROUND)
        theirs += islice(mlforecast, 1)
    print_table(
        f"From a reading to its forecast and alerts, learning included. mlforecast takes {1e3 * mean(theirs):.0f} ms",
        ["Bundle", "Median, CPU ms", "Mean", "Times as fast as mlforecast, by the mean"],
        [[name, 1e3 * median(times), 1e3 * mean(times), mean(theirs) / mean(times)] for name, times in ours.items()],
    )
