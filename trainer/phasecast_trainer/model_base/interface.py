"""What a model is: a function from a window on the past to forecasts, in plain numpy that can be traced."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.inputs import Clock, Embedding, Input

LOAD_INPUTS = ("delays", "lmd")
"""The inputs that are in the load's unit, and so are scaled like it."""


@dataclass(frozen=True)
class Reads:
    """What a part of a model needs from the gateway."""

    lags: tuple[int, ...]
    inputs: tuple[Input, ...] = ()
    clock: Clock = "utc"
    masked: bool = False

    @classmethod
    def of(cls, lags: Ints | Iterable[int], *inputs: Input, clock: Clock = "utc", masked: bool = False) -> "Reads":
        ordered = np.unique(lags if isinstance(lags, np.ndarray) else list(lags))
        return cls(tuple(ordered.tolist()), inputs, clock, masked)

    def __or__(self, other: "Reads") -> "Reads":
        clock: Clock = "local" if "local" in (self.clock, other.clock) else "utc"
        inputs = dict.fromkeys(self.inputs + other.inputs)
        return Reads.of(self.lags + other.lags, *inputs, clock=clock, masked=self.masked or other.masked)

    @property
    def span(self) -> int:
        return max([*self.lags, *(other.span for other in self.inputs)])

    def embedding(self, method: str = "none", delay: int = 1, dimension: int = 1) -> Embedding:
        return Embedding(method, delay, dimension, self.lags, self.clock, self.masked)


@dataclass(frozen=True)
class Window:
    """The inputs of a batch of origins, and nothing later. Load is divided by the task's scale."""

    tensors: Mapping[str, Floats]
    lags: tuple[int, ...]
    shared: dict[Any, Any] = field(default_factory=dict)
    """Results that several parts of one model use, so that the graph computes them once."""

    def load(self, lags: Ints | list[int]) -> Floats:
        """`[batch, *lags.shape]`: the load so many slots before each origin."""
        return self.tensors["delays"][:, self._columns(lags)]

    def measured(self, lags: Ints) -> Floats:
        """1 where that load was measured, and 0 where it was filled."""
        return self.tensors["measured"][:, self._columns(lags)]

    def change(self, lags: Ints) -> Floats:
        """The same, less the newest reading."""
        if "change" not in self.shared:
            self.shared["change"] = self.tensors["delays"] - self.load([0])
        changes: Floats = self.shared["change"][:, self._columns(lags)]
        return changes

    def _columns(self, lags: Ints | list[int]) -> Ints:
        columns = np.searchsorted(self.lags, lags)
        if not np.array_equal(np.take(self.lags, columns, mode="clip"), lags):
            raise LookupError("a model read a lag that it had not declared")
        return columns


class Part(Protocol):
    @property
    def reads(self) -> Reads: ...


class Forecaster(Part, Protocol):
    def predict(self, window: Window) -> Floats:
        """`[batch, horizon]`."""


class Offer(Part, Protocol):
    @property
    def cautions(self) -> dict[str, float]:
        """Each feature's name, and the days of evidence that the gateway needs before it trusts it."""

    def features(self, window: Window) -> Floats:
        """`[batch, horizon, feature]`: differences of load, from which the gateway may learn a correction."""


class Band(Part, Protocol):
    def bounds(self, window: Window, forecast: Floats) -> tuple[Floats, Floats]:
        """p10 and p90, never crossing the forecast."""


class Detector(Part, Protocol):
    def scores(self, window: Window, forecast: Floats) -> Floats:
        """`[batch, lead, kind]`: the probability of an inflection close to each lead."""


def graph_outputs(
    window: Window, forecaster: Forecaster, band: Band, detector: Detector, offer: Offer | None
) -> dict[str, Floats]:
    forecast = forecaster.predict(window)
    low, high = band.bounds(window, forecast)
    outputs = {"forecast": forecast, "p10": low, "p90": high, "inflection": detector.scores(window, forecast)}
    return outputs | {"features": offer.features(window)} if offer else outputs


@dataclass(frozen=True)
class PhaseSpace:
    method: str = "none"
    delay: int = 1
    dimension: int = 1

    @property
    def lags(self) -> Ints:
        return self.delay * np.arange(self.dimension)


@dataclass(frozen=True)
class Alerting:
    """A detector, with its scores for the hold-out origins from before it saw them."""

    detector: Detector
    holdout: Floats
    summary: str


@dataclass(frozen=True)
class Fit:
    """What a model's `fit` returns. `structure` is a few named lines for the summary and the spec.

    A model that refits on all the history gives `holdout`, its forecasts from before that. Without a `band` or
    `alerting` of its own it gets hold-out intervals and the sharp degree RBF.
    """

    forecaster: Forecaster
    space: PhaseSpace
    structure: dict[str, str]
    holdout: Floats | None = None
    band: Band | None = None
    alerting: Alerting | None = None
    offer: Offer | None = None
