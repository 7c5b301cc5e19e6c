"""Starter bundles, made once, and a core to play hourly load through."""

import json
from functools import cache

import numpy as np

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.calendar import Holidays
from phasecast_edge.core.events import Now, Reading
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from phasecast_trainer.export.starter import export_starter
from phasecast_trainer.model_base.options import TrainOptions

HOUR, HORIZON = 3600, 6
MONDAY = 1_900_627_200  # 2030-03-25T00:00:00Z


@cache
def starter(interval=HOUR, horizon=HORIZON, dates=()):
    options = TrainOptions(horizon=horizon, holidays=Holidays(dates=dates))
    return Bundle.verified(*export_starter(interval, "UTC", options))


def working_week(days, seed=0, noise=0.02):
    """Simulated hourly load from a Monday on, around 1.5, with quiet weekends."""
    hours = np.arange(days * 24)
    busy = np.exp(-(((hours % 24 - 13) / 4.5) ** 4)) * np.where(hours // 24 % 7 < 5, 1, 0.2)
    return 1 + busy + np.random.default_rng(seed).normal(0, noise, len(hours))


class Player:
    """Keeps what a daemon would: the slots, and the learned state as each step handed it over."""

    def __init__(self, bundle=None, weather=None, **settings):
        self._new_core = lambda: SeriesCore("f1", bundle or starter(), Settings(**settings), weather)
        self.core = self._new_core()
        self.slots, self.learned, self.forecasts, self.alerts, self.written = [], {}, {}, [], 0

    def play(self, load, first=0, stop=None):
        interval = self.core.bundle.spec.interval
        for position in range(first, len(load) if stop is None else stop):
            if not np.isnan(load[position]):
                time = MONDAY + position * interval
                changes = self.core.accept(Reading(time, float(load[position])), Now(time, time))
                self.slots += [slot for _, slot in changes.slots]
                self.learned |= changes.learned
                self.written += sum(map(len, changes.learned.values()))
                self.forecasts.update((position, m.payload) for m in changes.messages if m.kind == "forecast")
                self.alerts += [m.payload for m in changes.messages if m.kind == "alert"]
        return self

    def restart(self):
        snapshot, newest = json.loads(json.dumps(self.core.snapshot())), self.slots[-1].end
        self.core = self._new_core()
        self.core.restore(snapshot, Now(newest, newest), self.learned)
        self.core.warm(slot for slot in self.slots if slot.end > newest - self.core.memory)
        return self

    def curve(self, origins, key="value"):
        return np.array([[point[key] for point in self.forecasts[origin]["points"]] for origin in origins])

    def error(self, load, origins):
        values = self.curve(origins)
        return np.nanmean(np.abs(values - load[np.array(origins)[:, None] + np.arange(1, values.shape[1] + 1)]))
