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
from phasecast_edge.grid import DAY, HOUR, WEEK
from phasecast_trainer.auto import columns as named
from phasecast_trainer.auto.columns import CURVE_NAMES, OVERTONES, SHIFTS, Columns
from phasecast_trainer.auto.past_days import ALL, LIKE, NEWEST, PastDays, days_reached
from phasecast_trainer.model_base.interface import PhaseSpace, Reads, Window
from phasecast_trainer.tracing.blocks import affine, as_product
from phasecast_trainer.tracing.operators import ascending

RECENT = 12
"""Slots before the origin over which today is compared with past days."""
_SATURDAY = 5
_NOON = 0.4999  # of a day: just short of it, so that a step at midnight always begins its day
CURVES = len(CURVE_NAMES)
_LOWEST, _HIGHEST = CURVE_NAMES.index("lowest"), CURVE_NAMES.index("highest")
_BLOCKS = 2 + len(SHIFTS)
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

    @cached_property
    def columns(self) -> Columns:
        return named.row_columns(self._common_columns)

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
        common = as_product(self._common, gaps, ascending(gaps @ _LAST_FIVE), window.change(self._own_lags))
        ahead = (self._ahead @ curves).reshape(-1, self.horizon, _BLOCKS * CURVES)
        changes = ascending(self._changes @ days)
        spread = np.log(changes @ _spread(self.days.count) + _QUIET)
        widening = self._widening(days)
        carried = (np.minimum(np.exp(widening), 2) - 1) * (gaps @ _LATEST_GAP)[:, None]
        place = _place(self._smoothing[:1] @ curves)
        volatility = np.log(affine(np.abs(gaps @ _STEPS), _VOLATILITY, np.full(2, _QUIET / 2)))
        shared = np.concatenate([place, np.concatenate([volatility, reached, common], axis=1)[:, None]], axis=2)
        by_step = [ahead, changes, place * (ahead @ _SMOOTH_RANGE), carried, spread, widening, *self._clock(calendar)]
        return Features(weights, common, as_product(self._row, shared + np.zeros((self.horizon, 1)), *by_step))

    def _common(self, gaps: Floats, last_five: Floats, own: Floats) -> Floats:
        return self._common_columns.join(
            {
                named.RESIDUALS: gaps @ _RESIDUAL_SUMMARY,
                "median residual": last_five[:, 2:3],
                (*named.GAPS, *named.GAP_TRENDS): gaps @ _GAP_SUMMARY,
                self._own_names: own @ self._own_summary,
            }
        )

    def _row(self, shared: Floats, ahead: Floats, changes: Floats, *others: Floats) -> Floats:
        """The features, as `columns` names them. All that is linear is left for here: it is one node."""
        above_lowest, carried, spread, widening, waves, from_noon = others
        place, volatility, reached, common = np.split(shared, np.cumsum([1, _VOLATILITY.shape[1], WEEK // DAY]), axis=2)
        blocks = ahead.reshape(*ahead.shape[:2], _BLOCKS, CURVES)
        middle = [(self.days.count - 1) // 2, self.days.count // 2]
        overtones, hour_waves = np.split(waves, [len(named.WAVES)], axis=2)
        return self.columns.join(
            {
                named.CHANGES: blocks[:, :, 0],
                named.SMOOTHED_CHANGES: blocks[:, :, 1],
                "median change": changes[:, :, middle].mean(axis=2, keepdims=True),
                # The change if today keeps its place between the lowest and highest past days.
                "envelope change": blocks[:, :, 1, [_LOWEST]] + above_lowest,
                "carried gap": carried,
                named.SHIFTED_CHANGES: blocks[:, :, 2:, [NEWEST, ALL]].reshape(*ahead.shape[:2], -1),
                self._common_columns.names: common,
                named.WAVES: overtones,
                "spread": spread,
                "widening": widening,
                "cloudiness": place,
                named.VOLATILITIES: volatility,
                "weekend": reached[:, :, [_SATURDAY]],
                named.HOUR_WAVES: hour_waves,
                "time of day": from_noon + _NOON,
                "step": np.broadcast_to(self._steps, from_noon.shape),
            }
        )

    def _widening(self, days: Floats) -> Floats:
        """The logarithm of how much more the past days differ from each other at each step than at the origin."""
        apart = self._smoothing @ (days @ (np.eye(self.days.count) - 1 / self.days.count))
        widening: Floats = self._from_origin @ np.log(np.abs(apart).mean(axis=2, keepdims=True) + 2 * _QUIET)
        return widening

    def _clock(self, calendar: Floats) -> tuple[Floats, Floats]:
        """Each step's time of day: as a sine and a cosine of each overtone and of the day, and in days from noon."""
        by_hour = np.outer([HOUR / DAY, 0], np.ones(self.horizon))
        turns = affine(calendar, by_hour, self._steps[:, 0] * (self.days.interval / DAY) - _NOON)[:, :, None]
        from_noon, rates = turns - np.rint(turns), 2 * np.pi * np.repeat([*OVERTONES, 1], 2)
        return np.sin(from_noon * rates + (_NOON * rates + np.tile([0, np.pi / 2], len(rates) // 2))), from_noon

    @cached_property
    def _steps(self) -> Floats:
        return np.arange(1.0, self.horizon + 1)[:, None]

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
    def _own_names(self) -> named.Names:
        return tuple(f"own lags, group {number}" for number in range(len(self._own_blocks)))

    @cached_property
    def _common_columns(self) -> Columns:
        return named.common_columns(self._own_names)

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
    def _ahead(self) -> Floats:
        """For each step: its change, that smoothed, and how it would differ if today ran a few slots early or late."""
        shifts = [np.roll(self._changes, shift, axis=1) - self._changes for shift in SHIFTS]
        blocks = [self._changes, self._from_origin @ self._smoothing, *shifts]
        return np.stack(blocks, axis=1).reshape(-1, len(self._offsets))

    @cached_property
    def _smoothing(self) -> Floats:
        """Takes values at all offsets to their local means at the origin and at each step."""
        kernel = np.exp(-0.5 * np.square((np.arange(self.horizon + 1)[:, None] - self._offsets) / _SMOOTHING))
        kernel[kernel < 1e-4] = 0
        smoothing: Floats = kernel / kernel.sum(axis=1, keepdims=True)
        return smoothing


def _distance(apart: Floats) -> Floats:
    """`[batch, 1, day]`. Shape counts for more than level."""
    mean = np.full(RECENT + 1, 1 / (RECENT + 1))
    shape_and_level = np.vstack([np.eye(RECENT + 1) - mean, mean]) @ apart
    distance: Floats = np.r_[mean, 0.5][None, :] @ np.abs(shape_and_level) + _QUIET / 10
    return distance


def _place(start: Floats) -> Floats:
    """Where today is between the lowest and highest past days.

    On a PV feeder these are the clearest and the dullest day, so the place is today's cloudiness.
    """
    place: Floats = np.clip(start @ -np.eye(CURVES)[:, [_LOWEST]] / (start @ _RANGE + 5 * _QUIET), -0.5, 1.5)
    return place


def _spread(count: int) -> Floats:
    """Takes so many ascending values to their mean distance from their median."""
    weights: Floats = np.sign(np.arange(count) - (count - 1) / 2)[:, None] / count
    return weights


def _means_less_newest(*spans: tuple[int, int]) -> Floats:
    """`[recent slot, span]`: the mean over each span of lags, less the newest value."""
    lags = np.arange(RECENT, -1, -1)
    return np.array([((first <= lags) & (lags < stop)) / (stop - first) - (lags == 0) for first, stop in spans]).T


def _of_residual(weights: Floats) -> Floats:
    """Weights on the residual at each recent slot, as weights on the gaps. It is the mean of two of them."""
    return np.kron(weights, np.isin(np.arange(CURVES), (ALL, LIKE))[:, None] / 2)


_RANGE = np.eye(CURVES)[:, [_HIGHEST]] - np.eye(CURVES)[:, [_LOWEST]]
_SMOOTH_RANGE = np.kron(np.eye(_BLOCKS)[:, [1]], _RANGE)

# These take the gaps, `[recent slot * curve]`, to features.
_RESIDUAL_SUMMARY = _of_residual(_means_less_newest(*((first, last + 1) for first, last in named.RESIDUAL_SPANS)))
_LAST_FIVE = _of_residual(_means_less_newest(*((lag, lag + 1) for lag in range(5))))
_STEPS = _of_residual(np.diff(np.eye(RECENT + 1), axis=1))
_GAP_SUMMARY = np.kron(np.c_[np.eye(RECENT + 1)[-1], _means_less_newest((4, RECENT + 1))], np.eye(CURVES))
_LATEST_GAP = np.kron((np.arange(RECENT + 1) > RECENT - 3) / 3, np.eye(CURVES)[ALL])[:, None]

_VOLATILITY = np.array([np.full(RECENT, 1 / RECENT), (np.arange(RECENT) >= RECENT - 4) / 4]).T
