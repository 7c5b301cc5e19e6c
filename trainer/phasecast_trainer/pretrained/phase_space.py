"""Today against each past day: how their delay vectors differ, and how regular the feeder is."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.grid import HOUR
from phasecast_trainer.pretrained.layout import BLOCKS, HOURS, Layout
from phasecast_trainer.pretrained.masked import (
    beside,
    constant,
    likeness,
    log_size,
    mean_size,
    shares,
    squash,
    unlikeness,
)

_TEXTURE_SLOTS = 336


@dataclass(frozen=True)
class Today:
    """Columns are the blocks of the delay vector, and last the whole day."""

    newest: Floats
    """`[batch, block]`: today's delay vector."""
    differences: Floats
    """`[batch, day, column]`: today less each past day."""
    anomaly: Floats
    """`[batch, column]`: today less the usual."""
    day_features: Floats
    day_weights: Floats
    """`[batch, 2, day]`: a mean over the known days, and over those of today's weekday."""
    features: Floats


def units(layout: Layout, change: Floats, measured: Floats, newest: Floats) -> tuple[Floats, Floats]:
    """The size of a surprise, in which the network measures everything; and the mean change over an hour.

    A surprise is how far an hour's change differs from the day before's. Until there is a history, both are guessed.
    """
    hourly, known = change[:, layout.hourly], measured[:, layout.hourly]
    steps, both = hourly[:, :-1] - hourly[:, 1:], known[:, :-1] * known[:, 1:]
    size, spread = np.abs(newest), mean_size(change, measured)
    step = _with_prior(steps, both, size * 0.02 + spread * 0.5, 0.5) + spread * 0.003 + size * 1e-6 + 1e-30
    today, before = slice(0, 7 * HOURS), slice(HOURS, 8 * HOURS)
    surprise = _with_prior(steps[:, today] - steps[:, before], both[:, today] * both[:, before], step * 0.7, 2)
    return surprise + step * 0.1, step


def _with_prior(values: Floats, known: Floats, prior: Floats, weight: float) -> Floats:
    total = (np.abs(values) * known).sum(1, keepdims=True) + prior * weight
    result: Floats = total / (known.sum(1, keepdims=True) + weight)
    return result


def compare_days(layout: Layout, load: Floats, measured: Floats, hour: Floats, kinds: Floats) -> Today:
    """`load` is 0 where it was not measured. `kinds` are those of the origin's local day and of the days before."""
    days, spans = layout.days, layout.spans
    rows, rows_known = (x.reshape(-1, days + 1, layout.slots) for x in (load, measured))
    counts = rows_known @ spans
    means, known = (rows @ spans) / np.maximum(counts, 1), np.minimum(counts, 1)
    both = known[:, 1:] * known[:, :1]
    raw = (means[:, :1] - means[:, 1:]) * both

    hours_back = constant(np.arange(layout.slots) @ spans / spans.sum(0) * layout.interval / HOUR)
    yesterday = np.clip((hours_back - hour) * 1000, 0, 1)[:, None]
    kind = kinds[:, :-1, None] + (kinds[:, 1:] - kinds[:, :-1])[:, :, None] * yesterday
    unlike, back = unlikeness(kind[:, 1:], kind[:, :1]), np.arange(1.0, days + 1)
    weights = shares(likeness(unlike, back[:, None]) * both, 1)
    usual = (raw * weights).sum(1, keepdims=True)
    scatter = (np.abs(raw - usual) * weights).sum(1)

    hours, hours_known = raw[:, :, BLOCKS:], both[:, :, BLOCKS:]
    offset = (hours * shares(hours_known, 2)).sum(2, keepdims=True)
    blocks = raw[:, :, :BLOCKS] + (1 - both[:, :, :BLOCKS]) * offset
    differences = np.concatenate([blocks, offset], 2)
    whole_day = (usual[:, 0, BLOCKS:] * shares(np.minimum(hours_known.sum(1), 1), 1)).sum(1, keepdims=True)
    anomaly = np.concatenate([usual[:, 0, :BLOCKS], whole_day], 1)

    overlap = hours_known.mean(2, keepdims=True)
    shape = (hours - offset) * hours_known
    distances = [
        mean_size(shape, hours_known),
        mean_size(hours[:, :, :6], hours_known[:, :, :6]),
        mean_size(shape[:, :, 1:] - shape[:, :, :-1], hours_known[:, :, 1:]),
    ]
    weekday = back % 7
    day_features = [
        squash(differences),
        log_size(np.concatenate(distances, 2)),
        overlap,
        both[:, :, :1],
        unlike[:, :, :1],
        unlike[:, :, BLOCKS:].mean(2, keepdims=True),
        np.maximum(kind[:, 1:, :1] - 1, 0),
        beside(np.array([back / 20, 2 / back, back == 1, weekday == 0, weekday == 1, weekday == 6]).T, overlap),
    ]
    newest, day_known = means[:, 0, :BLOCKS], overlap.transpose(0, 2, 1)
    features = [
        squash(np.concatenate([newest[:, 1:], anomaly, anomaly[:, :3] - anomaly[:, 1:4]], 1)),
        log_size(scatter[:, np.array([0, 4, 7, 9])]),
        known[:, 0, 1:4],
        known[:, 0, BLOCKS:].mean(1, keepdims=True),
        log_size(day_known.sum(2)) / 2,
        np.minimum(kind[:, 0, np.array([0, 9, 10])], 1),
        np.maximum(kind[:, 0, np.array([0, 10])] - 1, 0),
        _regularity(means[:, :, BLOCKS:], known[:, :, BLOCKS:]),
        *_texture(layout, rows, rows_known),
    ]
    return Today(
        newest=newest,
        differences=differences,
        anomaly=anomaly,
        day_features=np.concatenate(day_features, 2),
        day_weights=shares(day_known * constant([np.ones(days), weekday == 0]), 2),
        features=np.concatenate(features, 1),
    )


def _regularity(hours: Floats, known: Floats) -> Floats:
    """How far days differ that are one, three and seven apart: in all, and from hour to hour."""
    gap, both = (x.reshape(-1, 3, hours.shape[1] * HOURS) for x in _differences(hours, known, (1, 3, 7)))
    sizes = [mean_size(gap, both), mean_size(gap[:, :, 1:] - gap[:, :, :-1], both[:, :, 1:] * both[:, :, :-1])]
    return log_size(np.concatenate(sizes, 2).reshape(-1, 6))


def _texture(layout: Layout, rows: Floats, known: Floats) -> list[Floats]:
    """How the departure from the mean day changes over 1 to 8 slots, which tells noise from a wandering level."""
    count = int(np.clip(_TEXTURE_SLOTS // layout.slots, 1, 7))
    mean_day = rows[:, 1:].sum(1, keepdims=True) / np.maximum(known[:, 1:].sum(1, keepdims=True), 1)
    departure, present = (x.reshape(-1, count * layout.slots) for x in (rows[:, :count] - mean_day, known[:, :count]))
    changes, both = _differences(departure, present, (1, 2, 4, 8))
    sizes = log_size(mean_size(changes, both).reshape(-1, 4))
    change, both = changes[:, :1], both[:, :1]
    lately = mean_size(change, both * constant(np.arange(change.shape[2]) < np.array([[4], [16]])))
    root_mean_square = np.sqrt(mean_size(np.square(change), both))
    others = log_size(np.concatenate([lately, root_mean_square], 1).reshape(-1, 3)) - sizes[:, :1]
    return [sizes[:, :1], (sizes[:, 1:] - sizes[:, :-1]) * 5, others * 2]


def _differences(values: Floats, known: Floats, distances: tuple[int, ...]) -> tuple[Floats, Floats]:
    """`[batch, distance, place, ...]`: each place less the one so many further on, and whether both are known."""
    count = values.shape[1]
    further = np.add.outer(distances, np.arange(count))
    inside = constant(further < count).reshape(*further.shape, *[1] * (len(values.shape) - 2))
    further = np.minimum(further, count - 1)
    return values[:, None] - values[:, further], known[:, None] * known[:, further] * inside
