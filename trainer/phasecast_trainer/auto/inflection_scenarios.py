"""Evidence of a coming inflection, from applying the definition itself to likely continuations of today."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.spec import KINDS, Inflection
from phasecast_edge.core.inflections import TOLERANCE
from phasecast_edge.core.sharp_degree import signed_sharpness
from phasecast_trainer.algorithms.least_absolute import fit_least_absolute
from phasecast_trainer.auto.ensemble import windows
from phasecast_trainer.auto.past_days import AVERAGES, LIKE
from phasecast_trainer.auto.wide_inputs import WideInputs
from phasecast_trainer.model_base.interface import Reads, Window
from phasecast_trainer.model_base.task import Task
from phasecast_trainer.tracing.operators import ramp, sliding_max

SOURCES = {"the forecast curve": 2, "scenarios": AVERAGES, "recent days' events": AVERAGES}
"""The columns of the evidence, by where they come from."""
_SOFTNESS = 0.06  # of sharp degree: a bend this close to the threshold counts in part
_MOST_SAMPLES = 5


@dataclass(frozen=True, eq=False)
class CurveGrid:
    """The smoothed load at about four points an arm, from two arms before the origin to two after the last lead."""

    wide: WideInputs
    rule: Inflection

    @property
    def spacing(self) -> int:
        return max(self.rule.arm // 4, 1)

    @property
    def arm(self) -> int:
        return round(self.rule.arm / self.spacing)

    @cached_property
    def offsets(self) -> Ints:
        last = (max(self.rule.leads) + TOLERANCE // self.wide.days.interval) // self.spacing
        return self.spacing * np.arange(-2 * self.arm, last + 2 * self.arm + 1)

    @cached_property
    def samples(self) -> Ints:
        """`[point, sample]`: the offsets that are averaged for each point."""
        half = self.rule.smoothing
        window = np.arange(-half, half + 1) if half < _MOST_SAMPLES else np.linspace(-half, half, _MOST_SAMPLES)
        samples: Ints = self.offsets[:, None] + np.rint(window).astype(np.int64)
        return samples

    @cached_property
    def known(self) -> int:
        """How many points lie wholly at or before the origin. The first always counts."""
        return max(int((self.samples.max(axis=1) <= 0).sum()), 1)

    @cached_property
    def reads(self) -> Reads:
        return self.wide.reads | Reads.of(np.r_[self._own_lags.ravel(), self.wide.days.lags(self.samples).ravel()])

    def today(self, window: Window) -> Floats:
        """`[batch, known point]`, less the newest reading."""
        today: Floats = window.change(self._own_lags).mean(axis=2)
        return today

    def days(self, window: Window) -> Floats:
        """`[batch, day, point]`, each day less its own value at the origin's time."""
        offsets, places = np.unique(self.samples, return_inverse=True)
        means = np.eye(len(offsets))[places.reshape(self.samples.shape)].mean(axis=1)
        days: Floats = window.change(self.wide.days.lags(offsets).T) @ (means - means[2 * self.arm]).T
        return days

    @cached_property
    def nearness(self) -> Floats:
        """`[bend, lead]`: how much of each point with a sharp degree lies within the tolerance of each lead."""
        apart = np.abs(self.offsets[self.arm : -self.arm, None] - np.array(self.rule.leads))
        shares: Floats = np.clip((TOLERANCE // self.wide.days.interval + 0.5 - apart) / self.spacing + 0.5, 0, 1)
        return shares

    @cached_property
    def _own_lags(self) -> Ints:
        return np.maximum(-self.samples[: self.known], 0)


@dataclass(frozen=True)
class Scenarios:
    """A linear forecast of the smoothed curve, and a variation on it for each past day: that day's own surprises.

    It has a forecast of its own because an inflection depends on the load up to four hours ahead, which is often
    past the horizon. `by_average[average, point]` and `by_common[feature, point]` are its weights.
    """

    grid: CurveGrid
    by_average: Floats
    by_common: Floats

    @classmethod
    def fit(cls, task: Task, grid: CurveGrid, origins: Ints, stop: int) -> "Scenarios":
        parts = [(_averages(grid, w), grid.wide.of(w).common) for w in windows(task, grid.reads, origins)]
        averages, common = map(np.concatenate, zip(*parts, strict=True))
        positions = origins[:, None, None] + grid.samples
        truth = task.filled.take(positions, mode="clip").mean(axis=2) - task.past.load[origins, None]
        truth[(positions.max(axis=2) >= stop) | np.isnan(task.past.load.take(positions, mode="clip")).all(axis=2)] = (
            np.nan
        )
        weights, ridge = np.zeros((AVERAGES + common.shape[1], len(grid.offsets))), max(0.01, 5 / len(origins))
        for point in range(grid.known, len(grid.offsets)):
            weights[:, point] = fit_least_absolute(np.c_[averages[:, :, point], common], truth[:, point], ridge)
        return cls(grid, weights[:AVERAGES], weights[AVERAGES:])

    def evidence(self, window: Window) -> list[Floats]:
        """Blocks `[batch, column, lead * kind]`, which together have the columns of `SOURCES`."""
        grid, features = self.grid, self.grid.wide.of(window)
        count, points = grid.wide.days.count, len(grid.offsets)
        days, weights = grid.days(window), features.day_weights
        averages = weights @ days
        recent = np.concatenate([features.common, grid.today(window)], axis=1)
        curve = (recent @ np.vstack([self.by_common, np.eye(grid.known, points)]))[:, None, :]
        curve = curve + (averages * self.by_average).sum(axis=1, keepdims=True)
        surprises = (days - averages[:, LIKE : LIKE + 1]) * (np.arange(points) >= grid.known)
        sharp, events = self._bends(np.concatenate([curve, curve + surprises, days], axis=1))
        near = np.einsum("bl,kj->kblj", grid.nearness, np.eye(len(KINDS))).reshape(events.shape[2], -1)
        hits = np.minimum(events @ near, 1)
        chances = np.concatenate([weights @ hits[:, 1 : 1 + count], weights @ hits[:, 1 + count :]], axis=1)
        odds = np.log((chances + 0.05) / (1.05 - chances))
        return [hits[:, :1], sharp[:, :1] @ near, odds]

    def _bends(self, curves: Floats) -> tuple[Floats, Floats]:
        """`[batch, curve, kind * bend]`: the sharp degree, and how far each point is an inflection, from 0 to 1."""
        rule, arm, (_, count, points) = self.grid.rule, self.grid.arm, curves.shape
        before, at, after = (np.eye(points, points - 2 * arm, -shift) / rule.known_scale for shift in (0, arm, 2 * arm))
        signed = signed_sharpness(curves @ (at - before), curves @ (after - at))
        sharp = signed @ np.kron([1, -1], np.eye(points - 2 * arm))
        greatest = sliding_max(sharp.reshape(-1, 2 * count, points - 2 * arm), arm).reshape(-1, *sharp.shape[1:])
        sharpest, enough = ramp(sharp - greatest, 200, 1), ramp(sharp, 1 / _SOFTNESS, 0.5 - rule.threshold / _SOFTNESS)
        return sharp, np.minimum(sharpest, enough)


def _averages(grid: CurveGrid, window: Window) -> Floats:
    return grid.wide.of(window).day_weights @ grid.days(window)
