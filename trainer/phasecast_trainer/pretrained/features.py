"""What the network is shown of a window. Everything is a difference in the feeder's own unit of surprise.

So the network knows no unit or level. It never sees a filled value either: what was not measured has no weight.
"""

from typing import Any, NamedTuple

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.core.sharp_degree import signed_sharpness
from phasecast_edge.grid import HOUR
from phasecast_trainer.pretrained.layout import BLOCKS, Layout
from phasecast_trainer.pretrained.masked import (
    beside,
    constant,
    likeness,
    log_size,
    shares,
    squash,
    stack,
    unlikeness,
)
from phasecast_trainer.pretrained.phase_space import Today, compare_days, units

_POOLED_COLUMNS = np.array([0, 1, 2, 4, 6, 8, BLOCKS])
_REGRESSORS = np.array([0, 3, 6, BLOCKS])
_BENDS = constant([[1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 0, 0], [0, 0, 0, 0, -2, 0], [0, 0, 0, 0, 0, 2]]) / 2
"""From the six neighbours less the analogue: two smoothings of it, and the rise before and after it."""
LEAD_VALUES = (
    *("same weekday", "last days", "day before", "highest day", "lowest day", "smoothing", "spread"),
    *(f"{how} column {column}" for how in ("regressed", "scaled") for column in _REGRESSORS),
    *(f"block {block}" for block in range(1, 5)),
    *(f"anomaly of column {column}" for column in range(BLOCKS + 1)),
)


class Features(NamedTuple):
    """A pair is a lead and a past day. Values are what the network may weigh and add up; features steer it."""

    overall: Any  # [batch, feature]
    days: Any  # [batch, day, feature]
    day_values: Any  # [batch, day, value]
    day_weights: Any  # [batch, 2, day]
    leads: Any  # [batch, lead, feature]
    lead_values: Any  # [batch, lead, value]
    pairs: Any  # [batch, lead, feature, day]
    pair_values: Any  # [batch, lead, value, day]
    known: Any  # [batch, lead, day]
    usual: Any  # [batch, lead]
    spread: Any  # [batch, lead]


def measure(layout: Layout, load: Floats, measured: Floats, hour: Floats, kinds: Floats) -> tuple[Features, Floats]:
    """The features, and their unit `[batch, 1]`.

    `load` and `measured` are `[batch, layout.width]`, and `hour` is `[batch, 1]`. `kinds` are those of the local days,
    from `layout.days_ahead` after the origin's to `layout.days + 1` before it.
    """
    newest = load[:, :1]
    change = (load - newest) * measured
    unit, step = units(layout, change, measured, newest)
    change, step = change / unit, step / unit
    today = compare_days(layout, change, measured, hour, kinds[:, layout.days_ahead :])

    ahead, ahead_known = change[:, layout.ahead], measured[:, layout.ahead]
    levels, levels_known = ahead[:, layout.analogues], ahead_known[:, layout.analogues]
    level, known = levels[:, :, :-1], levels_known[:, :, :-1]
    day_before = (levels[:, :, :1] - levels[:, :, 1:]) * levels_known[:, :, 1:] * levels_known[:, :, :1]
    beside_them, also_known = (x[:, :, :-1][:, layout.neighbours] for x in (ahead, ahead_known))
    around = (beside_them - level[:, None]) * also_known * known[:, None]
    bends = (_BENDS @ around.reshape(-1, 6, len(layout.leads) * layout.days)).reshape(-1, 4, *level.shape[1:])
    rises = bends[:, 2:] / step[:, :, None, None]
    sharp = signed_sharpness(rises[:, 0], rises[:, 1]) * 5

    hours_on = hour + constant(layout.within_day * layout.interval / HOUR)
    kind, past_kind = _kinds(layout, kinds, np.clip((hours_on - 24) * 1000, 0, 1))
    unlike, back = unlikeness(past_kind, kind[:, :, None]), np.arange(1.0, layout.days + 1)
    same_weekday = constant((back + layout.whole_days[:, None]) % 7 == 0)
    weights = shares(likeness(unlike, back) * known, 2)
    usual = (level * weights).sum(2)
    departure = (level - usual[:, :, None]) * known
    spread = (np.abs(departure) * weights).sum(2)
    standard = departure / (spread[:, :, None] + 0.1)
    origin_departure = (today.anomaly[:, :1] - today.differences[:, :, 0])[:, None]

    means = [
        (departure * shares(weights * same_weekday, 2)).sum(2),
        (departure * shares(weights * constant(0.6**back * 100 + 1e-3), 2)).sum(2),
        (day_before * weights).sum(2),
        departure.max(2),
        departure.min(2),
    ]
    smoothing = (bends[:, 0] * weights).sum(2)
    carried, correlations = _carried_over(today, departure, weights, spread)
    angle = hours_on * (np.pi / 12)
    sizes = [spread, *((np.abs(x) * weights).sum(2) for x in (bends[:, 0], departure - origin_departure))]
    lead_features = [
        squash(stack([usual / 2, usual + today.anomaly[:, :1], smoothing, *means, (sharp * weights).sum(2)], 2)),
        log_size(stack([*sizes, known.sum(2) / 8], 2)),
        stack([np.sin(angle), np.cos(angle), np.minimum(kind, 1), np.maximum(kind - 1, 0), known[:, :, 0]], 2),
        correlations,
        squash(carried[:, :, :4]),
        beside(_lead_lengths(layout), usual[:, :, None]),
    ]
    recent = np.concatenate([today.newest[:, 1:5], today.anomaly], 1)[:, None] + usual[:, :, None] * 0
    overall = [today.features, log_size(step), beside([np.log(layout.interval / 900) / 1.5], step)]
    signed = squash(stack([departure, standard, departure - origin_departure, day_before], 2))
    others = stack([unlike, np.maximum(past_kind - 1, 0), known * same_weekday, sharp, np.abs(sharp)], 2)
    features = Features(
        overall=np.concatenate(overall, 1),
        days=today.day_features,
        day_values=today.differences[:, :, _POOLED_COLUMNS],
        day_weights=today.day_weights,
        leads=np.concatenate(lead_features, 2),
        lead_values=np.concatenate([stack([*means, smoothing, spread], 2), carried, recent], 2),
        pairs=np.concatenate([signed[:, :, 1:], np.abs(signed), others], 2),
        pair_values=stack([departure, day_before, bends[:, 0], bends[:, 1]], 2),
        known=known,
        usual=usual,
        spread=spread,
    )
    return features, unit


def _kinds(layout: Layout, kinds: Floats, past_midnight: Floats) -> tuple[Floats, Floats]:
    """The kind of day that each lead falls on, `[batch, lead]`, and its analogues, `[batch, lead, day]`."""
    own, past = layout.days_ahead - layout.whole_days, layout.days_ahead + np.arange(1, layout.days + 1)
    kind = kinds[:, own] + (kinds[:, own - 1] - kinds[:, own]) * past_midnight
    return kind, kinds[:, past][:, None] + (kinds[:, past - 1] - kinds[:, past])[:, None] * past_midnight[:, :, None]


def _carried_over(today: Today, departure: Floats, weights: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """How much of today's anomaly is left at each lead, if it goes as on the past days; and how surely.

    It is estimated twice for each of a few columns: by regression, and by the ratio of the spreads.
    """
    anomaly = today.anomaly[:, _REGRESSORS][:, None]
    earlier = anomaly - today.differences[:, :, _REGRESSORS]
    earlier_mean = weights @ earlier
    variance = np.abs(weights @ np.square(earlier) - np.square(earlier_mean)) + 0.2
    covariance = (departure * weights) @ earlier
    later_variance = (np.square(departure) * weights).sum(2, keepdims=True) + 0.2
    against_alike = anomaly - earlier_mean
    ratio = np.minimum((spread[:, :, None] + 0.3) / np.sqrt(variance), 4)
    carried = np.concatenate([covariance / variance * against_alike, ratio * against_alike], 2)
    return carried, covariance / np.sqrt(variance * later_variance) * 2


def _lead_lengths(layout: Layout) -> Floats:
    leads, hours = layout.leads, layout.leads * layout.interval / HOUR
    lengths = [np.log(leads) / 2 - 1, np.log(hours) / 2, 2 / leads, np.minimum(hours / 12, 2) - 1, 2 / (1 + hours)]
    return np.array([*lengths, np.log1p(layout.whole_days)]).T
