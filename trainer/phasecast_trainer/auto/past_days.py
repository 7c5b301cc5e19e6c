"""The daily and weekly delays: the same hours on each of the last days, and five ways to average them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.inputs import MAX_LAG, Clock
from phasecast_edge.grid import DAY
from phasecast_trainer.model_base.task import Task
from phasecast_trainer.tracing.blocks import affine

AVERAGE_NAMES = ("newest", "weekly", "all", "like", "nearest")
"""The averages: mostly yesterday; the same weekday; every day alike; days of the same type as today; and the days
whose last hours were closest to today's, which are its neighbours in phase space."""
AVERAGES = len(AVERAGE_NAMES)
NEWEST, WEEKLY, ALL, LIKE, NEAREST = range(AVERAGES)

_DAY_TYPE = np.array([0, 0, 0, 0, 0, 1, 1.3])  # Saturday and Sunday are far from working days, and near each other


@dataclass(frozen=True)
class PastDays:
    count: int
    interval: int
    clock: Clock

    @classmethod
    def supported(cls, task: Task) -> "PastDays":
        """Two weeks, one week, or as many days as leave half of the history to learn from.

        They follow the local clock as habits do, unless the load is lower at noon than at night: then the sun, which
        ignores clock changes, has the larger say.
        """
        days = min(len(task.measured) // task.day // 2, MAX_LAG // task.day - 1)
        typical = task.past.profile.values.reshape(7, -1).mean(axis=0)
        hours = np.interp(np.arange(24), np.arange(len(typical)) * 24 / len(typical), typical, period=24)
        clock: Clock = "utc" if hours[11:15].mean() < hours[1:5].mean() - 0.5 else "local"
        return cls(14 if days >= 13 else 7 if days >= 6 else max(days, 1), task.interval, clock)

    def lags(self, offsets: Ints) -> Ints:
        """`[*offsets.shape, day]`: the lag of the slot that is `offsets` after the origin's time on each past day.

        Where a long horizon reaches past the origin, the day before stands in.
        """
        starts = np.rint(np.arange(1, self.count + 1) * DAY / self.interval).astype(np.int64)
        lags = starts - offsets[..., None]
        return np.where(lags < 0, lags % starts[0], lags)

    def weights(self, reached: Floats, distance: Floats) -> Floats:
        """`[batch, average, day]`, from `days_reached` and each day's `distance[batch, 1, day]` from today."""
        prior = (reached @ np.diff(self._prior, axis=0, prepend=0)).reshape(-1, AVERAGES, self.count)
        weights = prior * distance ** (-2.0 * (np.arange(AVERAGES) == NEAREST))[:, None]
        shares: Floats = weights / weights.sum(axis=2, keepdims=True)
        return shares

    @cached_property
    def _prior(self) -> Floats:
        ago, weekday = np.arange(1, self.count + 1), np.arange(7)[:, None]
        alike = np.exp(-2 * np.abs(_DAY_TYPE[weekday] - _DAY_TYPE[(weekday - ago) % 7]))
        prior = np.ones((7, AVERAGES, self.count))
        prior[:, NEWEST] = 0.55**ago
        prior[:, WEEKLY] = ago % min(self.count, 7) == 0
        prior[:, LIKE] = alike * 0.95**ago
        prior[:, NEAREST] = np.sqrt(alike)
        return prior.reshape(7, -1)


def days_reached(calendar: Floats) -> Floats:
    """`[batch, 7]`: 1 for each weekday from Monday up to the origin's, and 0 for the rest."""
    return np.clip(affine(calendar, np.outer([0, 1], np.ones(7)), 1.0 - np.arange(7)), 0, 1)
