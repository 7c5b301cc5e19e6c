"""`seasonal`: the load repeats itself after a day."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_trainer.model_base.interface import Fit, PhaseSpace, Reads, Window
from phasecast_trainer.model_base.task import Task


@dataclass(frozen=True)
class Seasonal:
    lags: Ints

    @property
    def reads(self) -> Reads:
        return Reads.of(self.lags, clock="local")

    def predict(self, window: Window) -> Floats:
        return window.load(self.lags)


def fit(task: Task) -> Fit:
    lags = -np.arange(1, task.horizon + 1) % task.day
    return Fit(Seasonal(lags), PhaseSpace(), {"rule": "every step equals the newest reading at that time of day"})
