"""The kinds of model input. Each builds one float32 tensor `[origins, width]` from the past."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal, TypeAlias

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.calendar import DaysInput
from phasecast_edge.bundle.lmd import local_mean_decomposition
from phasecast_edge.bundle.past import Past
from phasecast_edge.bundle.weather import WeatherInput
from phasecast_edge.errors import require
from phasecast_edge.grid import DAY, HOUR
from phasecast_edge.local_time import clock_jumps, is_steady, second_of_week

MAX_LAG = 50_000
MAX_LAGS = 25_000
DAILY_LAGS_FROM, LARGEST_JUMP = 12 * HOUR, 2 * HOUR

Clock = Literal["utc", "local"]
MAX_LMD_WINDOW, MAX_LMD_PARTS = 2048, 8


@dataclass(frozen=True)
class Embedding:
    """The input `delays`: the load `lags` slots before the origin, where lag 0 is the origin itself.

    `method`, `delay` and `dimension` describe the phase space. `lags` also lists whatever else the graph reads.
    On the "local" `clock`, lags of 12 hours and more keep their local time of day across a clock change.
    A `masked` graph also takes `measured`, which is 1 for each lag that was measured and 0 for one that was filled.
    """

    method: str
    delay: int
    dimension: int
    lags: Sequence[int]
    clock: Clock = "utc"
    masked: bool = False

    def __post_init__(self) -> None:
        require(0 < len(self.lags) <= MAX_LAGS, f"there must be 1 to {MAX_LAGS} lags, not {len(self.lags)}")
        require(min(self.lags) >= 0 and max(self.lags) <= MAX_LAG, f"lags must be from 0 to {MAX_LAG} slots")

    @cached_property
    def _lags(self) -> Ints:
        return np.asarray(self.lags)

    @cached_property
    def span(self) -> int:
        return max(self.lags)

    @property
    def widths(self) -> dict[str, int]:
        return dict.fromkeys(("delays", "measured") if self.masked else ("delays",), len(self.lags))

    def build(self, past: Past, origins: Ints) -> dict[str, Floats]:
        positions = self._positions(past, origins)
        if not self.masked:
            return {"delays": past.read(positions).astype(np.float32)}
        values, measured = past.read_masked(positions)
        return {"delays": values.astype(np.float32), "measured": measured.astype(np.float32)}

    def _positions(self, past: Past, origins: Ints) -> Ints:
        positions, zone = origins[:, None] - self._lags, past.profile.timezone
        if self.clock == "local":
            first, last = past.times(np.array([origins.min() - self.span, origins.max()])).tolist()
            if not is_steady(first, last, zone):
                jumps = clock_jumps(past.times(origins[:, None]), past.times(positions), zone)
                slots = np.rint(np.clip(jumps, -LARGEST_JUMP, LARGEST_JUMP) / past.interval).astype(np.intp)
                positions += slots * (self._lags * past.interval >= DAILY_LAGS_FROM)
        return positions


@dataclass(frozen=True)
class CalendarInput:
    """The origin on the local clock: the hour of the day with its fraction, and the weekday from Monday = 0."""

    kind: Literal["calendar"] = "calendar"

    width = 2
    span = 0
    """How many slots before the origin it reads."""
    channels: ClassVar[tuple[str, ...]] = ()
    """The weather quantities that it reads."""

    def build(self, past: Past, origins: Ints) -> Floats:
        weekday, second = np.divmod(second_of_week(past.times(origins), past.profile.timezone), DAY)
        return np.array([second / HOUR, weekday], dtype=np.float32).T


@dataclass(frozen=True, kw_only=True)
class LmdInput:
    """The load over the `window` slots up to the origin, split into `parts` by local mean decomposition.

    For each part in turn, from the fastest, it holds the `newest` values from the origin backwards.
    """

    kind: Literal["lmd"] = "lmd"
    window: int
    parts: int
    newest: int

    channels: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        require(1 <= self.window <= MAX_LMD_WINDOW, f"window must be from 1 to {MAX_LMD_WINDOW} slots")
        require(1 <= self.parts <= MAX_LMD_PARTS, f"parts must be from 1 to {MAX_LMD_PARTS}")
        require(1 <= self.newest <= self.window, "newest must be from 1 slot to the window's length")

    @property
    def width(self) -> int:
        return self.parts * self.newest

    @property
    def span(self) -> int:
        return self.window - 1

    def build(self, past: Past, origins: Ints) -> Floats:
        tensor = np.empty((len(origins), self.parts, self.newest), np.float32)
        for row, load in zip(tensor, past.read(origins[:, None] + np.arange(-self.span, 1)), strict=True):
            row[:] = local_mean_decomposition(load, self.parts)[:, : -self.newest - 1 : -1]
        return tensor.reshape(-1, self.width)


Input: TypeAlias = CalendarInput | DaysInput | WeatherInput | LmdInput
INPUT_KINDS = ("calendar", "days", "weather", "lmd")


def build_inputs(embedding: Embedding, others: tuple[Input, ...], past: Past, origins: Ints) -> dict[str, Floats]:
    """Every tensor that a graph takes, by name, for origins given as positions of measured slots."""
    tensors = embedding.build(past, origins)
    for other in others:
        tensors[other.kind] = other.build(past, origins)
    return tensors
