"""Batches to pre-train on, drawn from a stock of simulated feeders that is renewed as it is used."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.spec import Inflection
from phasecast_edge.core.inflections import TOLERANCE
from phasecast_edge.core.sharp_degree import inflection_points
from phasecast_edge.grid import DAY, HOUR, MINUTE
from phasecast_trainer.pretrained.features import Features, measure
from phasecast_trainer.pretrained.layout import MAX_DAYS, MAX_STEPS, Layout
from phasecast_trainer.pretrained.simulator.feeder import simulate

SHARES = {1: 0.02, 2: 0.02, 5: 0.16, 10: 0.10, 15: 0.25, 20: 0.02, 30: 0.35, 60: 0.08}
"""Of each interval, in minutes."""
GROUPS, GROUP_SIZE, LEADS = 4, 48, 10
_ORIGIN_DAYS, _USES, _GROUPS_KEPT = 30, 96, 1500
_ERROR_HOURS = np.array([0, 0.1, 0.5, 1.5, 4, 10, 24])
_DAY_AXES = {"days": 1, "day_values": 1, "day_weights": 2, "pairs": 3, "pair_values": 3, "known": 2}


class Targets(NamedTuple):
    """`[batch, lead]`. The weight turns an error in the features' unit into a share of a naive forecast's."""

    change: Floats
    weight: Floats
    inflection: Floats
    inflection_weight: Floats


class Stock:
    """Feeders of one interval, newest slot first as a window is."""

    def __init__(self, generator: np.random.Generator, interval: int, size: int) -> None:
        self._generator, self._interval = generator, interval
        self._layout = layout = Layout(interval, np.array([max(MAX_STEPS, DAY // interval)]))
        self._days = layout.days + 2 + _ORIGIN_DAYS * layout.days // MAX_DAYS + layout.days_ahead
        self._load = np.empty((size, self._days * layout.slots), np.float32)
        self._near_inflection = np.empty((*self._load.shape, 2), bool)
        self._kinds = np.empty((size, self._days), np.float32)
        self._error_leads = np.maximum(_ERROR_HOURS * HOUR // interval, 1).astype(int)
        self._errors = np.empty((size, 3, len(_ERROR_HOURS)), np.float32)
        self._made = self._drawn = 0
        while self._made < size // 8 + 1:
            self._renew()

    def _renew(self) -> None:
        row, feeder = self._made % len(self._load), simulate(self._generator, self._interval, self._days)
        load, arm = feeder.load, HOUR // self._interval
        step = float(np.abs(load[arm:] - load[:-arm]).mean())
        points = inflection_points(load, Inflection(step, 0.1, arm // 4, arm, (1,), 1, 0.5))
        self._near_inflection[row] = maximum_filter1d(points, 2 * (TOLERANCE // self._interval) + 1, axis=0)[::-1]
        self._load[row], self._kinds[row] = load[::-1], feeder.setting.days.told[::-1]
        self._errors[row] = _naive_errors(load, self._layout.slots, self._error_leads) + step * 0.01
        self._made += 1

    def draw(self, count: int) -> tuple[Features, Targets]:
        self._drawn += count
        while self._drawn >= _USES:
            self._drawn -= _USES
            self._renew()
        generator, layout = self._generator, Layout(self._interval, self._leads())
        rows = generator.integers(min(self._made, len(self._load)), size=count)
        first = (self._layout.days_ahead + 1) * layout.slots
        origins = generator.integers(first, self._load.shape[1] - layout.width - layout.slots, count)
        load = sliding_window_view(self._load, layout.width, axis=1)[rows, origins]
        measured, history = self._measured(layout, count)
        day, slots_to_midnight = np.divmod(origins, layout.slots)
        hour = ((layout.slots - 1 - slots_to_midnight) * self._interval / HOUR).astype(np.float32)
        kinds = self._kinds[rows[:, None], day[:, None] + np.arange(-layout.days_ahead, layout.days + 2)]
        features, unit = measure(layout, load, measured, hour[:, None], kinds)

        later = rows[:, None], origins[:, None] - layout.leads
        errors = self._errors[rows, np.searchsorted([layout.slots, 7 * layout.slots], history)]
        naive = errors[:, np.abs(np.log(self._error_leads / layout.leads[:, None])).argmin(axis=1)]
        soon = np.broadcast_to(layout.leads * self._interval <= 2 * HOUR, naive.shape).astype(np.float32)
        inflection = self._near_inflection[later].astype(np.float32)
        return _padded(features), Targets((self._load[later] - load[:, :1]) / unit, unit / naive, inflection, soon)

    def _leads(self) -> Ints:
        generator, slots = self._generator, self._layout.slots
        near = np.exp(generator.uniform(np.log(0.6), np.log(max(14, slots / 6)), LEADS))
        day, beyond = (generator.uniform(0.5, stop + 0.5, LEADS) for stop in (slots, max(slots, MAX_STEPS)))
        lot = generator.random(LEADS)
        leads: Ints = np.rint(np.select([lot < (0.6 if slots > 96 else 0.42), lot < 0.97], [near, day], beyond)).astype(
            int
        )
        return leads

    def _measured(self, layout: Layout, count: int) -> tuple[Floats, Ints]:
        """Masks with short histories and holes, and the length of each history."""
        generator, measured = self._generator, np.ones((count, layout.width), np.float32)
        short = np.where(generator.random(count) < 0.2, layout.slots ** generator.random(count), layout.slots)
        days = np.where(short < layout.slots, 1, (layout.days + 1) ** generator.random(count))
        history = np.where(generator.random(count) < 0.2, short * days, layout.width).astype(int)
        for row, length, lot in zip(measured, history, generator.random(count), strict=True):
            row[length:] = 0
            if lot < 0.03:
                row[generator.random(layout.width) < lot * 10] = 0
            elif lot < 0.18:
                for start, hole in (length ** generator.random((2, 2)) * [1, 0.3]).astype(int):
                    row[start : start + hole + 1] = 0
        measured[:, 0] = 1
        return measured, history


def _naive_errors(load: Floats, slots: int, leads: Ints) -> Floats:
    """`[3, lead]`: of the best naive forecast with no history, with a day of it, and with a week."""
    origins = np.arange(7 * slots, len(load) - slots, max(slots // 12 - 1, 1))[:, None]
    errors = [np.abs(load[origins + leads] - load[origins]).mean(axis=0)]
    for back in (slots, 7 * slots):
        later = load[origins + leads] - load[origins + leads - back]
        now = load[origins] - load[origins - back]
        errors.append(
            np.min([errors[-1], *(np.abs(later - share * now).mean(axis=0) for share in (0.2, 0.7, 1))], axis=0)
        )
    return np.array(errors)


def _padded(features: Features) -> Features:
    """With unknown days added up to `MAX_DAYS`, so that every interval can be in one batch."""
    missing = MAX_DAYS - features.known.shape[2]
    if not missing:
        return features
    padded = {}
    for name, axis in _DAY_AXES.items():
        values = getattr(features, name)
        padded[name] = np.pad(values, [(0, missing * (other == axis)) for other in range(values.ndim)])
    return features._replace(**padded)


def batches(seed: int, feeders: int) -> Iterator[tuple[Features, Targets]]:
    """Each has `GROUPS` groups of origins, and each group has one interval and one set of leads.

    Measuring a group takes longer than learning from it, so only one is new, and comes again in later batches.
    """
    generator = np.random.default_rng(seed)
    stocks = [Stock(generator, minutes * MINUTE, int(feeders * share) + 1) for minutes, share in SHARES.items()]
    groups: deque[tuple[Features, Targets]] = deque(maxlen=_GROUPS_KEPT)
    while True:
        groups.append(stocks[generator.choice(len(stocks), p=list(SHARES.values()))].draw(GROUP_SIZE))
        chosen = [-1, *generator.integers(len(groups), size=GROUPS - 1)]
        features, targets = zip(*(groups[place] for place in chosen), strict=True)
        yield (
            Features(*map(np.concatenate, zip(*features, strict=True))),
            Targets(*map(np.concatenate, zip(*targets, strict=True))),
        )
