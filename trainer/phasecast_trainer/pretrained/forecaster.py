"""The pre-trained network as a model: its forecast, band and inflection scores, and what it offers to the learner."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.calendar import DaysInput, Holidays
from phasecast_edge.bundle.inputs import CalendarInput, Clock
from phasecast_edge.grid import DAY
from phasecast_trainer.model_base.interface import Reads, Window
from phasecast_trainer.pretrained.features import LEAD_VALUES, Features, measure
from phasecast_trainer.pretrained.layout import LONGEST_INTERVAL, MAX_STEPS, SHORTEST_INTERVAL, Layout
from phasecast_trainer.pretrained.masked import stack
from phasecast_trainer.pretrained.network import Answer, Operations, forward
from phasecast_trainer.tracing.blocks import sigmoid
from phasecast_trainer.tracing.operators import softmax

WEIGHTS_FILE = "weights.npz"
_OFFERED = (
    *("same weekday", "last days", "day before", "smoothing", "spread", "block 1", "block 2", "block 3"),
    *(f"anomaly of column {column}" for column in (0, 1, 2, 4, 7, 11)),
)
_CAUTION = 12.0  # days: the network has weighed these already, so it takes weeks to know better


def _affine(x: Floats, weights: Floats, bias: Floats) -> Floats:
    return x @ weights + bias


NUMPY = Operations(
    relu=lambda x: np.maximum(x, 0),
    sigmoid=sigmoid,
    exp=np.exp,
    softmax=softmax,
    join=np.concatenate,
    permute=lambda x, axes: x.transpose(*axes),
    affine=_affine,
)


@cache
def shipped_weights() -> Mapping[str, Floats]:
    with (files(__package__) / WEIGHTS_FILE).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        return {name: array.astype(np.float32) for name, array in arrays.items()}


def longest_horizon(interval: int) -> int:
    """In steps; 0 at an interval that the network was not trained for."""
    return max(MAX_STEPS, DAY // interval) if SHORTEST_INTERVAL <= interval <= LONGEST_INTERVAL else 0


class _Run(NamedTuple):
    features: Features
    answer: Answer
    unit: Floats


@dataclass(frozen=True, eq=False)
class Pretrained:
    """`alert_leads` are those at which inflections are scored, which may lie beyond the horizon."""

    interval: int
    horizon: int
    alert_leads: tuple[int, ...]
    holidays: Holidays
    clock: Clock = "local"

    @property
    def cautions(self) -> dict[str, float]:
        return dict.fromkeys(("change", "usual less change", *_OFFERED), _CAUTION)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.interval, np.union1d(np.arange(1, self.horizon + 1), self.alert_leads))

    @cached_property
    def reads(self) -> Reads:
        days = DaysInput(after=self.layout.days_ahead, before=self.layout.days + 1, holidays=self.holidays)
        return Reads.of(self.layout.lags, CalendarInput(), days, clock=self.clock, masked=True)

    def predict(self, window: Window) -> Floats:
        return window.load([0]) + self._in_load(window, self._run(window).answer.change)

    def bounds(self, window: Window, forecast: Floats) -> tuple[Floats, Floats]:
        below, above = self.widths(window)
        return forecast - below, forecast + above

    def widths(self, window: Window) -> tuple[Floats, Floats]:
        answer = self._run(window).answer
        return self._in_load(window, answer.below), self._in_load(window, answer.above)

    def odds(self, window: Window) -> Floats:
        """`[batch, alert lead, kind]`: the logarithms of an inflection's."""
        odds: Floats = self._run(window).answer.inflection[:, np.searchsorted(self.layout.leads, self.alert_leads)]
        return odds

    def scores(self, window: Window, forecast: Floats) -> Floats:
        return sigmoid(self.odds(window))

    def features(self, window: Window) -> Floats:
        features, answer, unit = self._run(window)
        own = stack([answer.change, features.usual - answer.change], 2)
        values = features.lead_values[:, :, np.array([*map(LEAD_VALUES.index, _OFFERED)])]
        offered: Floats = np.concatenate([own, values], 2)[:, : self.horizon] * unit[:, :, None]
        return offered

    def _in_load(self, window: Window, by_lead: Any) -> Floats:
        scaled: Floats = by_lead[:, : self.horizon] * self._run(window).unit
        return scaled

    def _run(self, window: Window) -> _Run:
        if self not in window.shared:
            lags, hour = self.layout.lags, window.tensors["calendar"][:, :1]
            features, unit = measure(
                self.layout, window.load(lags), window.measured(lags), hour, window.tensors["days"]
            )
            window.shared[self] = _Run(features, forward(shipped_weights(), features, NUMPY), unit)
        run: _Run = window.shared[self]
        return run
