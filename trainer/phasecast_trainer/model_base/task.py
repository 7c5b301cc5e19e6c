"""A history made ready for fitting: checked, scaled, and split in time order."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.inputs import build_inputs
from phasecast_edge.bundle.past import Past
from phasecast_edge.core.typical_week import typical_profile
from phasecast_edge.errors import require
from phasecast_edge.grid import DAY, spoken
from phasecast_edge.local_time import find_zone
from phasecast_trainer.algorithms.sampling import spread_indices
from phasecast_trainer.history.history import History
from phasecast_trainer.history.quality import assess
from phasecast_trainer.model_base.interface import Forecaster, Reads, Window
from phasecast_trainer.model_base.options import TrainOptions

Progress = Callable[[str], None]

HOLDOUT_SHARE, LONGEST_HOLDOUT = 0.2, 28 * DAY
MAX_HOLDOUT_ORIGINS = 10_000


@dataclass(frozen=True)
class Task:
    """Positions count slots from the start of the history, and those from `split` on are the hold-out.

    `past.load` is divided by `scale` and rounded to float32, so a model sees the very same numbers for kW and MW.
    Spikes and stuck stretches are holes in it.
    """

    history: History
    options: TrainOptions
    past: Past
    scale: float
    split: int
    progress: Progress

    @classmethod
    def prepare(cls, history: History, options: TrainOptions, progress: Progress, purpose: str = "") -> "Task":
        """`purpose` names the work in the error for too little history, where it is not training."""
        _check_usable(history)
        load = np.where(assess(history).suspect, np.nan, history.load)
        measured = np.flatnonzero(~np.isnan(load))
        shortest = max(2 * DAY // history.interval, 100, int(1.7 * options.horizon))
        _require_history(history, len(measured), shortest, purpose or f"a horizon of {options.horizon} steps")
        held_out = min(int(HOLDOUT_SHARE * len(measured)), LONGEST_HOLDOUT // history.interval)
        split = int(measured[-held_out])
        known = load[measured[:-held_out]]
        scale = float(known.std() if np.ptp(known) else abs(known[0]) or np.nanmax(np.abs(load)) or 1.0)
        load = (load / scale).astype(np.float32).astype(np.float64)
        profile = typical_profile(history.times[:split], load[:split], history.interval, history.timezone)
        past = Past(history.start, history.interval, load, profile, history.weather)
        return cls(history, options, past, scale, split, progress)

    @property
    def horizon(self) -> int:
        return self.options.horizon

    @property
    def interval(self) -> int:
        return self.past.interval

    @property
    def day(self) -> int:
        """Slots in a day."""
        return max(round(DAY / self.interval), 1)

    @cached_property
    def measured(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.past.load))

    @cached_property
    def filled(self) -> Floats:
        """The whole history with its holes filled."""
        return self.past.read(np.arange(len(self.past.load)))

    @property
    def fitting_series(self) -> Floats:
        """The part before the hold-out, filled: what delays, dimensions and ranges are chosen from."""
        return self.filled[self.measured[0] : self.measured[self.measured < self.split][-1] + 1]

    @cached_property
    def holdout(self) -> Ints:
        """The hold-out's origins. Where it is too short to reach the horizon, they start before it."""
        short = (self.measured >= self.split).sum() < 2 * self.horizon
        origins = self.measured[self.measured >= self.split - (self.horizon if short else 1)][:-1]
        return origins[-MAX_HOLDOUT_ORIGINS:]

    @cached_property
    def holdout_targets(self) -> Floats:
        return self.targets(self.holdout, first=self.split)

    def require_history(self, slots: int) -> None:
        """For a model that needs more than the least that any does."""
        _require_history(self.history, len(self.measured), slots, self.options.model)

    def origins(self, span: int, stop: int | None = None, most: int | None = None) -> Ints:
        """Origins to fit on: with `span` slots behind them, and a measured next slot before `stop` or the hold-out."""
        measured = self.measured[self.measured < (self.split if stop is None else stop)]
        usable = measured[:-1][np.diff(measured) == 1]
        require(
            len(usable) >= 20, f"hardly any two readings are {spoken(self.interval)} apart: give a longer --interval"
        )
        origins: Ints = usable[usable >= min(span, usable[len(usable) // 2])]
        return origins if most is None else origins[spread_indices(len(origins), most)]

    def targets(self, origins: Ints, first: int = 0, stop: int | None = None) -> Floats:
        """`[origins, horizon]`, with NaN for what was not measured or lies outside `first` to `stop`."""
        positions = origins[:, None] + np.arange(1, self.horizon + 1)
        inside = (positions >= first) & (positions < (len(self.past.load) if stop is None else stop))
        return np.where(inside, self.past.load.take(positions, mode="clip"), np.nan)

    def window(self, reads: Reads, origins: Ints) -> Window:
        """The inputs that the gateway would build at these origins."""
        tensors = build_inputs(reads.embedding(), reads.inputs, self.past, origins)
        return Window({name: tensor.astype(np.float64) for name, tensor in tensors.items()}, reads.lags)

    def forecast_holdout(self, forecaster: Forecaster) -> Floats:
        return forecaster.predict(self.window(forecaster.reads, self.holdout))

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream of its own for each purpose, so that one step's draws do not shift another's."""
        return np.random.default_rng([self.options.seed, zlib.crc32(purpose.encode())])


def _check_usable(history: History) -> None:
    find_zone(history.timezone)
    require(
        10 <= history.interval <= DAY // 4,
        f"the history has one value every {spoken(history.interval)}; phasecast needs 10 s to 6 h: see --interval",
    )
    largest = np.nanmax(np.abs(history.load), initial=0)
    require(largest == 0 or 1e-15 < largest < 1e15, f"a load of {largest:g} cannot be computed with: see --scale")


def _require_history(history: History, usable: int, needed: int, purpose: str) -> None:
    require(
        usable >= needed,
        f"too little history: {purpose} needs at least {spoken(needed * history.interval)} of usable readings "
        f"({needed} at {spoken(history.interval)}), and this has {spoken(usable * history.interval)} ({usable}) "
        "outside gaps, spikes and stuck stretches",
    )
