"""How well peaks and limit alerts matched what the load then did."""

import math
from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.core.limits import Limit
from phasecast_edge.core.peaks import LEAST_MEASURED, SIGNS
from phasecast_edge.grid import DAY, HOUR
from phasecast_trainer.backtesting.published import EXTREMES, Published
from phasecast_trainer.backtesting.truth import Truth


@dataclass(frozen=True)
class PeakScores:
    """`bias` is the forecast less the truth. `repeat_mae` is that of taking the same hours of an earlier day."""

    forecasts: int
    mae: float
    bias: float
    repeat_mae: float
    on_time: float
    coverage: float


@dataclass(frozen=True)
class LimitScores:
    """A passage is a time past the limit. It is a hit if an alert was open before it began.

    `notice_seconds` is the hits' median, each at most the horizon. `open` is the share of origins with an open alert.
    """

    limit: float
    passages: int
    hits: int
    missed: int
    alerts: int
    false_alarms: int
    notice_seconds: float
    open: float


def score_peaks(truth: Truth, published: Published) -> dict[str, PeakScores]:
    """Over the horizons that were mostly measured."""
    history, scores = truth.history, {}
    back = math.ceil(math.ceil(truth.horizon * history.interval / DAY) * DAY / history.interval)
    known = np.mean(~np.isnan(truth.actual), axis=1) >= LEAST_MEASURED
    targets = truth.targets[known]
    earlier = np.where(targets >= back, history.load.take(targets - back, mode="clip"), np.nan)
    for name, sign, said in zip(EXTREMES, SIGNS, published.extremes[:, :, truth.rows[known]], strict=True):
        (value, low, high, time), turned = said, sign * truth.actual[known]
        actual = sign * np.fmax.reduce(turned, axis=1)
        is_near = np.abs(history.times[targets] - time[:, None]) <= HOUR
        slack = 1e-6 * np.abs(actual).max(initial=0)  # forecasts are rounded
        scores[name] = PeakScores(
            forecasts=len(actual),
            mae=mean(np.abs(value - actual)),
            bias=mean(value - actual),
            repeat_mae=mean(np.abs(sign * np.fmax.reduce(sign * earlier, axis=1) - actual)),
            on_time=mean((is_near & (turned == sign * actual[:, None])).any(axis=1) * 1.0),
            coverage=mean(((low - slack <= actual) & (actual <= high + slack)) * 1.0),
        )
    return scores


def score_limits(truth: Truth, published: Published) -> dict[str, LimitScores]:
    return {limit.type: _score_limit(truth, published, limit) for limit in published.limits}


def _score_limit(truth: Truth, published: Published, limit: Limit) -> LimitScores:
    """An alert that is still open at the end, or that was open at the start, is no false alarm: nobody can tell."""
    history, spells = truth.history, published.spells.get(limit.type, [])
    begin, past = int(history.times[truth.split - 1]), history.times[limit.sign * history.load > limit.height]
    starts = _passages(past, history.interval)
    starts = starts[starts > begin]
    hits = starts[published.is_open(limit.type, starts - history.interval)]
    raised = np.array([spell.raised for spell in spells], dtype=np.int64)
    notices = np.minimum(hits - raised[np.searchsorted(raised, hits) - 1], truth.horizon * history.interval)
    ended = [spell for spell in spells if spell.raised >= begin and spell.cleared <= history.end]
    return LimitScores(
        limit=limit.value,
        passages=len(starts),
        hits=len(hits),
        missed=len(starts) - len(hits),
        alerts=sum(spell.cleared > begin for spell in spells),
        false_alarms=sum(not ((spell.raised <= past) & (past <= spell.cleared)).any() for spell in ended),
        notice_seconds=float(np.median(notices)) if len(hits) else math.nan,
        open=mean(published.is_open(limit.type, history.times[truth.origins]) * 1.0),
    )


def _passages(past: Ints, interval: int) -> Ints:
    """The first slot of each. A return inside the limit for up to an hour does not end one."""
    starts: Ints = past[np.diff(past, prepend=-np.inf) > HOUR + interval]
    return starts


def mean(values: Floats) -> float:
    """Of those that are not NaN, and NaN if there are none."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else math.nan
