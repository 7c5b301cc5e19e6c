"""`persistence`: the load stays as it is."""

from dataclasses import dataclass

from phasecast_edge.arrays import Floats
from phasecast_trainer.model_base.interface import Fit, PhaseSpace, Reads, Window
from phasecast_trainer.model_base.task import Task


@dataclass(frozen=True)
class Persistence:
    horizon: int
    reads = Reads((0,))

    def predict(self, window: Window) -> Floats:
        return window.load([0] * self.horizon)


def fit(task: Task) -> Fit:
    return Fit(Persistence(task.horizon), PhaseSpace(), {"rule": "every step equals the newest reading"})
