"""Forecasting step by step along the phase-space trajectory, each forecast feeding the next delay vector."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.algorithms.sampling import spread_indices
from phasecast_trainer.model_base.interface import PhaseSpace, Reads, Window
from phasecast_trainer.model_base.task import Task

Step = Callable[[Floats], Floats]
"""From delay vectors `[n, dimension]`, newest first and scaled to [0, 1], to the scaled change `[n, 1]`."""

_JUDGED_ORIGINS, _FEWEST_JUDGED = 1000, 50
_JUDGED_STEPS = 12_000


@dataclass(frozen=True)
class Recursion:
    """The scaling around a one-step map: min-max for its inputs, and the usual one-step change for its output.

    The map gives the change from the newest value, not the next value itself. One that has learned nothing is
    then persistence, and a load outside the training range is not dragged back into it.
    """

    space: PhaseSpace
    horizon: int
    low: float
    range: float
    change: float

    @classmethod
    def prepare(cls, task: Task, space: PhaseSpace) -> "Recursion":
        series = task.fitting_series
        return cls(space, task.horizon, float(series.min()), float(np.ptp(series)) or 1.0, float(np.diff(series).std()))

    @property
    def reads(self) -> Reads:
        lags = self.space.lags[:, None] - np.arange(self.horizon)
        return Reads.of(lags[lags >= 0])

    def examples(self, task: Task, most: int) -> tuple[Floats, Floats]:
        """Scaled delay vectors from before the hold-out, and the scaled change that followed each."""
        origins = task.origins(self.reads.span, most=most)
        vectors = task.window(Reads.of(self.space.lags), origins).load(self.space.lags)
        return self._scaled(vectors), (task.past.load[origins + 1] - vectors[:, 0]) / (self.change or 1.0)

    def forecast(self, step: Step, window: Window) -> Floats:
        """`[batch, horizon]`."""
        ahead: list[Floats] = []
        for done in range(self.horizon):
            lags = self.space.lags - done
            own = [ahead[-lag - 1] for lag in lags[lags < 0]]
            vector = np.concatenate(own + ([window.load(lags[lags >= 0])] if lags[-1] >= 0 else []), axis=1)
            ahead.append(vector[:, :1] + self.change * step(self._scaled(vector)))
        return np.concatenate(ahead, axis=1)

    def judge(self, task: Task) -> Callable[[Step], float]:
        """A map's mean absolute error over all steps, on a sample of the hold-out."""
        most = int(np.clip(_JUDGED_STEPS // self.horizon, _FEWEST_JUDGED, _JUDGED_ORIGINS))
        rows = spread_indices(len(task.holdout), most)
        window, targets = task.window(self.reads, task.holdout[rows]), task.holdout_targets[rows]
        return lambda step: float(np.nanmean(np.abs(self.forecast(step, window) - targets)))

    def _scaled(self, vectors: Floats) -> Floats:
        return np.clip((vectors - self.low) / self.range, 0.0, 1.0)


@dataclass(frozen=True)
class Recursive:
    recursion: Recursion
    step: Step

    @property
    def reads(self) -> Reads:
        return self.recursion.reads

    def predict(self, window: Window) -> Floats:
        return self.recursion.forecast(self.step, window)
