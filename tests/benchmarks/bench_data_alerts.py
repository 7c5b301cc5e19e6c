"""How often real series are doubted or raise a `data` alert, and how soon faults put into them are noticed.

The judges are driven alone, since no model bears on them. A trained scale is from a series' first four weeks.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from phasecast_edge.core.alerts import Announcer
from phasecast_edge.core.buffer import Buffer
from phasecast_edge.core.data_alerts import DOUBTED, DataWatch
from phasecast_edge.core.events import Now, Reading, Slot
from phasecast_edge.core.scale import Scale
from phasecast_edge.core.settings import Settings
from phasecast_edge.grid import HOUR
from phasecast_trainer.export.bundle import export
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.reader import read_history
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.training import train
from tests.benchmarks.measure import SERIES, days, print_table, real_series

TRAINING_DAYS, BUFFER_DAYS, FAULT_DAY, ZEROS = 28, 36, 40, 40
FAULTS = {"10 times": 10, "a tenth": 0.1, "sign": -1}


def histories():
    for path in sorted(SERIES.glob("*.csv")):
        yield path.stem, real_series(path.stem)
    for path in sorted(SERIES.with_name("year").glob("*.csv")):
        if "weather" not in path.name:
            yield f"{path.stem} (year)", read_history([path], ReadOptions())


def specs(history):
    trained, _ = export(train(history.part(0, days(history, TRAINING_DAYS)), TrainOptions(model="persistence")))
    return {"trained": trained, "starter": replace(trained, training=None, validation=None, profile=())}


def judge(spec, history, load):
    """The reasons against each slot, None where it was refused, and the alerts that were raised."""
    scale, alerts, buffer = Scale(spec), Announcer("f1"), Buffer(spec.interval, days(history, BUFFER_DAYS))
    watch, reasons = DataWatch(spec.interval, scale, Settings(), alerts, Counter()), {}
    for place in np.flatnonzero(~np.isnan(load)).tolist():
        time, value = history.start + place * history.interval, float(load[place])
        reasons[place] = None
        if watch.admits(Reading(time, value), Now(time, time), is_newest=True):
            watch.follow(Reading(time, value), Now(time, time))
            buffer.put(slot := Slot(time, value, 1, time, time))
            reasons[place] = watch.observe(slot)
            if scale.is_due(time, believed := watch.believed(buffer)):
                scale.learn(time, believed, buffer.values())
    return reasons, [message.payload["kind"] for message in alerts.outbox if message.payload["state"] == "raised"]


def as_it_is(spec, history):
    reasons, alerts = judge(spec, history, history.load)
    doubted = sum(DOUBTED in (found or ()) for found in reasons.values())
    refused = sum(found is None for found in reasons.values())
    return [len(reasons), refused, doubted, f"{doubted / len(reasons):.3%}", " ".join(alerts) or None]


def hours_to_notice(spec, history, factor):
    start = days(history, FAULT_DAY)
    load = history.load[: start + days(history, 2)].copy()
    load[start:] *= factor
    kind, (reasons, _) = "sign" if factor < 0 else "scale", judge(spec, history, load)
    noticed = [place for place, found in reasons.items() if place >= start and kind in (found or ())]
    return (noticed[0] - start + 1) * history.interval / HOUR if noticed else None


def zeros_doubted(spec, history):
    places = np.linspace(days(history, TRAINING_DAYS), days(history, 60), ZEROS).astype(int)
    load = history.load[: places[-1] + 1].copy()
    load[places] = 0
    reasons, _ = judge(spec, history, load)
    return f"{sum(DOUBTED in reasons[place] for place in places)} of {ZEROS}"


def main():
    real_series("adamstown_15min")  # ends the benchmark if the data is absent
    plain, spoilt = [], []
    for name, history in histories():
        for kind, spec in specs(history).items():
            plain.append([name, kind, *as_it_is(spec, history)])
            hours = [hours_to_notice(spec, history, factor) for factor in FAULTS.values()]
            spoilt.append([name, kind, zeros_doubted(spec, history), *hours])
    print_table("Real series", ["series", "scale", "readings", "refused", "doubted", "share", "data alerts"], plain)
    print_table("Faults put in: hours to an alert", ["series", "scale", "zeros doubted", *FAULTS], spoilt)


if __name__ == "__main__":
    main()
