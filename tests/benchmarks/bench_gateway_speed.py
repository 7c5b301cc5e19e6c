"""How fast the gateway answers and takes readings in, each beside a peer. The two take turns, to share any noise."""

import json
import time
from functools import partial
from itertools import count, islice
from pathlib import Path
from statistics import mean, median

import numpy as np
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
from tests.benchmarks import bare_paho
from tests.benchmarks.gateway_rig import HORIZON, INTERVAL, feeder, rig, skip_without_rig
from tests.benchmarks.measure import print_table, timed

ROUNDS = 10
PAUSES = {"10 a second": (0.1, 15), "100 a second": (0.01, 100), "back to back": (0, 100)}
"""Seconds from an answer to the next reading, and readings a round."""
BURST_SLOTS = 20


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


def phasecast_steps():
    """From a message's bytes to the encoded forecast, and then its alerts: all but storage and MQTT."""
    series, gateway = SeriesConfig(name="f0", bundle=str(feeder().bundle), topic="scada/f0/p"), Gateway()
    core = SeriesCore(series.name, load_bundle(Path(series.bundle)), series)
    core.warm(feeder().past())
    gateway.adopt(Config(gateway="sub7", state_dir="state", series=(series,)), {series.name: core})

    def encoded():
        return [message.encode() for _, changes in gateway.collect() for message in changes.messages]

    def forecast(payload):
        now = Now(time.time(), time.monotonic())
        gateway.deliver(Delivery(series.topic, payload, now.wall), now)
        assert b'"quality":"good"' in encoded()[0]

    def alerts():
        gateway.conclude(Now(time.time(), time.monotonic()))
        encoded()

    return forecast, alerts


def in_process():
    def phasecast_times(forecast, alerts):
        for moment in count(feeder().start + INTERVAL, INTERVAL):
            seconds = timed(partial(forecast, feeder().reading(moment)))[1]
            yield seconds, seconds + timed(alerts)[1]

    def mlforecast_times(prepare, step):
        for moment in count(feeder().start + INTERVAL, INTERVAL):
            yield timed(partial(step, prepare(moment)))[1]

    phasecast, mlforecast = phasecast_times(*phasecast_steps()), mlforecast_times(*mlforecast_step())
    ours, theirs, rows = [], [], []
    for _ in range(8 * ROUNDS):
        ours += islice(phasecast, 100)
        theirs += islice(mlforecast, 1)
    for until, times in zip(("The forecast", "Its alerts too"), zip(*ours, strict=True), strict=True):
        for name, figure in (("median", median), ("mean", mean)):
            pair = 1e3 * figure(times), 1e3 * figure(theirs)
            rows.append([f"{until}, {name}", *pair, pair[1] / pair[0], "100 or more"])
    columns = ["", "phasecast, CPU ms", "mlforecast, CPU ms", "Times as fast", "Target"]
    print_table("Reading in to payload out, in process", columns, rows)


def processor_times():
    """The last is the time for which a virtual machine's host ran something else."""
    return np.array(Path("/proc/stat").read_text().split()[1:9], int)


def latency(bench, daemon):
    def round_trips(consumer, pause, slots):
        for message in consumer.readings(slots):
            bench.probe.listen(pause)
            started = time.perf_counter()
            bench.probe.send([message])
            yield (bench.probe.take(1) - started) * 1e3

    rows = []
    with bench.bare("echo") as echo:
        for name, pace in PAUSES.items():
            ours, theirs, before = [], [], processor_times()
            for _ in range(ROUNDS):
                ours += round_trips(daemon, *pace)
                theirs += round_trips(echo, *pace)
            figures = [float(figure) for times in (ours, theirs) for figure in np.percentile(times, (50, 99))]
            spent = processor_times() - before
            rows.append(
                [name, len(ours), *figures, figures[0] / figures[2], "3 or less", 100 * spent[-1] / spent.sum()]
            )
    columns = ["Pace", "Readings", "Median, ms", "p99", "Echo's median", "Echo's p99", "Ratio of medians", "Target"]
    print_table("Reading to forecast through Mosquitto", [*columns, "Stolen by the host, %"], rows)


def intake(bench, daemon):
    """Stamps a second apart, so every 300th reading brings a forecast and a commit."""
    rows, mark = [], (bare_paho.READINGS, json.dumps(bare_paho.MARK))
    with bench.bare("subscriber") as bare:
        for qos in (1, 0):
            ours, theirs = [], []
            for _ in range(ROUNDS // 2):
                ours.append(bench.burst(daemon, daemon.readings(BURST_SLOTS, every=1), BURST_SLOTS, qos)[0])
                theirs.append(bench.burst(bare, [*bare.readings(BURST_SLOTS, every=1), mark], 1, qos)[0])
            rates = [BURST_SLOTS * INTERVAL / median(seconds) for seconds in (ours, theirs)]
            rows.append([qos, *rates, rates[0] / rates[1], "0.5 or more"])
    print_table("Readings taken in a second", ["QoS", "Daemon", "Bare subscriber", "Ratio", "Target"], rows)


if __name__ == "__main__":
    in_process()
    skip_without_rig()
    with rig() as bench, bench.daemon() as daemon:
        latency(bench, daemon)
        intake(bench, daemon)
