"""The wide inputs: a row of features for every step of every origin.

Every load feature is a difference, so a feeder whose level has shifted since training looks the same. One row a
step lets all steps share one model, whose size then hardly grows with the horizon.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.inputs import CalendarInput
from phasecast_edge.grid import DAY, HOUR
from phasecast_trainer.ensemble.columns import CURVES, OVERTONES, SHIFTS
from phasecast_trainer.ensemble.past_days import ALL, AVERAGES, LIKE, NEWEST, PastDays, days_reached
from phasecast_trainer.fitting.interface import PhaseSpace, Reads, Window
from phasecast_trainer.tracing.blocks import affine
from phasecast_trainer.tracing.operators import median

RECENT = 12
"""Slots before the origin over which today is compared with past days."""
_SATURDAY = 5
_MARGIN, _SMOOTHING = 3, 1.5  # slots
_QUIET = 0.01  # of the load's standard deviation: keeps ratios and logarithms calm where nothing moves


class Features(NamedTuple):
    """`rows` is `[batch, step, feature]`. `common[batch, n]` are the load features that all steps share."""

    day_weights: Floats
    common: Floats
    rows: Floats


@dataclass(frozen=True, eq=False)
class WideInputs:
    days: PastDays
    space: PhaseSpace
    horizon: int

    @cached_property
    def reads(self) -> Reads:
        lags = np.r_[self._own_lags, self.days.lags(self._offsets).ravel()]
        return Reads.of(lags, CalendarInput(), clock=self.days.clock)

    def of(self, window: Window) -> Features:
        if self not in window.shared:
            window.shared[self] = self._compute(window)
        features: Features = window.shared[self]
        return features

    def _compute(self, window: Window) -> Features:
        calendar = window.tensors["calendar"]
        today = window.change(np.arange(RECENT, -1, -1)[:, None])
        days = window.change(self.days.lags(self._offsets))  # [batch, offset, day]
        reached = days_reached(calendar)
        weights = self.days.weights(reached, _distance(days[:, : RECENT + 1] - today))
        averages = days @ weights.transpose(0, 2, 1)
        curves = np.concatenate([averages, days.min(axis=2, keepdims=True), days.max(axis=2, keepdims=True)], axis=2)
        gaps = (today - curves[:, : RECENT + 1]).reshape(-1, (RECENT + 1) * CURVES)
        own = window.change(self._own_lags) @ self._own_summary
        common = np.concatenate([gaps @ _RESIDUAL_SUMMARY, median(gaps @ _LAST_FIVE), gaps @ _GAP_SUMMARY, own], axis=1)
        changes, smooth = self._changes @ days, self._smoothing @ curves
        typical, smooth_changes = median(changes), self._from_origin @ smooth
        envelope, place = _keeping_its_place(smooth[:, :1], smooth_changes)
        ahead = [self._changes @ curves, smooth_changes, typical, envelope]
        deviation = np.abs(self._smoothing @ (days - curves[:, :, ALL : ALL + 1])).mean(axis=2, keepdims=True)
        deviation = deviation + 2 * _QUIET
        widening = deviation[:, 1:] / deviation[:, :1]
        carried = (np.minimum(widening, 2) - 1) * (gaps @ _LATEST_GAP)[:, None]
        shifted = (self._shifts @ curves[:, :, np.array([NEWEST, ALL])]).reshape(-1, self.horizon, 2 * len(SHIFTS))
        spread = np.abs(changes - typical).mean(axis=2, keepdims=True)
        volatility = np.log(affine(np.abs(gaps @ _STEPS), _VOLATILITY, np.full(2, _QUIET / 2)))
        state = np.concatenate([place[:, 0], volatility, reached[:, _SATURDAY, None]], axis=1)
        overtones, *clock = self._clock(calendar)
        context = [overtones, np.log(spread + _QUIET), np.log(widening), self._each_step(state), *clock]
        rows = np.concatenate([*ahead, carried, shifted, self._each_step(common), *context], axis=2)
        return Features(weights, common, rows)

    def _clock(self, calendar: Floats) -> list[Floats]:
        """The time of day of each step, as overtones, a point on a circle and a share of the day; and its number."""
        steps = np.arange(1.0, self.horizon + 1)[:, None]
        turns = calendar[:, :1, None] * (HOUR / DAY) + steps * (self.days.interval / DAY)
        share = turns - np.rint(turns - 0.4999)
        return [_waves(share, OVERTONES), _waves(share, (1,)), share @ np.array([[1, 0]]) + steps * [0, 1]]

    def _each_step(self, values: Floats) -> Floats:
        repeated: Floats = values[:, None, :] + np.zeros((self.horizon, 1))
        return repeated

    @cached_property
    def _offsets(self) -> Ints:
        return np.arange(-RECENT, self.horizon + _MARGIN + 1)

    @cached_property
    def _own_blocks(self) -> list[Ints]:
        """Today's lags, in groups that are averaged: the newest ones singly, and the phase-space vector's too."""
        last_day = np.rint(np.arange(24) * HOUR / self.days.interval).astype(np.int64)
        spans = [np.arange(*span) for span in ((1, 2), (2, 3), (3, 4), (4, 7), (7, 13), (13, 24, 2), (24, 48, 4))]
        return [*spans, last_day, *self.space.lags[1:, None]]

    @cached_property
    def _own_lags(self) -> Ints:
        return np.unique(np.concatenate([[0], *self._own_blocks]))

    @cached_property
    def _own_summary(self) -> Floats:
        member = np.array([np.isin(self._own_lags, block) for block in self._own_blocks]).T
        summary: Floats = member / member.sum(axis=0)
        return summary

    @cached_property
    def _from_origin(self) -> Floats:
        """Takes values at the origin and at each step to the change from the origin."""
        differences: Floats = np.c_[-np.ones(self.horizon), np.eye(self.horizon)]
        return differences

    @cached_property
    def _changes(self) -> Floats:
        return np.pad(self._from_origin, ((0, 0), (RECENT, _MARGIN)))

    @cached_property
    def _shifts(self) -> Floats:
        """How much each step's change would differ if today ran a few slots early or late."""
        moved = np.stack([np.roll(self._changes, shift, axis=1) - self._changes for shift in SHIFTS], axis=1)
        return moved.reshape(-1, len(self._offsets))

    @cached_property
    def _smoothing(self) -> Floats:
        """Takes values at all offsets to their local means at the origin and at each step."""
        kernel = np.exp(-0.5 * np.square((np.arange(self.horizon + 1)[:, None] - self._offsets) / _SMOOTHING))
        kernel[kernel < 1e-4] = 0
        smoothing: Floats = kernel / kernel.sum(axis=1, keepdims=True)
        return smoothing


def _waves(share: Floats, cycles: tuple[int, ...]) -> Floats:
    """A sine and a cosine for each number of cycles a day."""
    waves: Floats = np.sin(share * (2 * np.pi * np.repeat(cycles, 2)) + np.tile([0, np.pi / 2], len(cycles)))
    return waves


def _distance(apart: Floats) -> Floats:
    """`[batch, 1, day]`. Shape counts for more than level."""
    mean = np.full(RECENT + 1, 1 / (RECENT + 1))
    shape_and_level = np.vstack([np.eye(RECENT + 1) - mean, mean]) @ apart
    distance: Floats = np.r_[mean, 0.5][None, :] @ np.abs(shape_and_level) + _QUIET / 10
    return distance


def _keeping_its_place(start: Floats, changes: Floats) -> tuple[Floats, Floats]:
    """The change if today stays where it is between the lowest and highest past days, and that place.

    On a PV feeder these are the clearest and the dullest day, so the place is today's cloudiness.
    """
    low, high = np.eye(CURVES)[AVERAGES:, :, None]
    place = np.clip(start @ -low / (start @ (high - low) + 5 * _QUIET), -0.5, 1.5)
    return changes @ low + place * (changes @ (high - low)), place


def _means_less_newest(*spans: tuple[int, int]) -> Floats:
    """`[recent slot, span]`: the mean over each span of lags, less the newest value."""
    lags = np.arange(RECENT, -1, -1)
    return np.array([((first <= lags) & (lags < stop)) / (stop - first) - (lags == 0) for first, stop in spans]).T


def _of_residual(weights: Floats) -> Floats:
    """Weights on the residual at each recent slot, as weights on the gaps. It is the mean of two of them."""
    return np.kron(weights, np.isin(np.arange(CURVES), (ALL, LIKE))[:, None] / 2)


# These take the gaps, `[recent slot * curve]`, to features.
_RESIDUAL_SUMMARY = _of_residual(_means_less_newest((1, 2), (2, 3), (3, 4), (4, 7), (7, RECENT + 1)))
_LAST_FIVE = _of_residual(_means_less_newest(*((lag, lag + 1) for lag in range(5))))
_STEPS = _of_residual(np.diff(np.eye(RECENT + 1), axis=1))
_GAP_SUMMARY = np.kron(np.c_[np.eye(RECENT + 1)[-1], _means_less_newest((4, RECENT + 1))], np.eye(CURVES))
_LATEST_GAP = np.kron((np.arange(RECENT + 1) > RECENT - 3) / 3, np.eye(CURVES)[ALL])[:, None]

_VOLATILITY = np.array([np.full(RECENT, 1 / RECENT), (np.arange(RECENT) >= RECENT - 4) / 4]).T
