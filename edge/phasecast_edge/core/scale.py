"""A series' scale: every size that the core needs and that depends on the load's unit or habits."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.past import Profile
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.events import from_finite_json
from phasecast_edge.core.flat_stretches import RESTING, FlatStretches, flat_runs, longest_flat_stretches, quantile
from phasecast_edge.core.habits import Habits, hour_of, trained_jump, trained_ranges
from phasecast_edge.core.typical_week import typical_profile
from phasecast_edge.grid import DAY, HOUR, WEEK, slot_times

SCALE = "scale"
"""Its name among a core's learned state."""
SETTLED = 2 * DAY
"""Of believed slots. With fewer, a scale that has no training behind it is only a guess."""

_EVERY = 6 * HOUR
_GROWTH = 1.25
_RECENT = 2 * WEEK
_PROBES = 12
_UNKNOWN_FLATS = FlatStretches(DAY // 3, RESTING, 0.0)  # nothing is stuck or dead in under a day


class _Lesson(NamedTuple):
    """What `slots` believed slots up to `end` showed. The signs are of all that were ever seen."""

    end: int = 0
    slots: int = 0
    low: float = 0.0
    high: float = 0.0
    usual_high: float = 0.0
    was_negative: bool = False
    was_positive: bool = False
    arm_change: float = 0.0
    flats: FlatStretches = _UNKNOWN_FLATS
    errors: tuple[float, ...] = ()
    habits: Habits = Habits()
    has_outgrown_training: bool = False


class Scale:
    """Seeded from the spec, and learned from the believed slots where the spec is silent or the load has moved on.

    It is learned afresh four times a day, and sooner while the history is short or the load leaves its range. What
    was learned is stored with that slot, so a restart changes nothing.
    """

    def __init__(self, spec: Spec) -> None:
        self._spec, self._lesson = spec, _Lesson()
        self.is_trained = spec.training is not None
        self.is_seeded = bool(spec.training and spec.validation and any(spec.validation.persistence_mae))
        """Whether training saw the load move. If not, its figures say nothing of the feeder."""
        self._trained_ranges, self._trained_jump = trained_ranges(spec), trained_jump(spec)
        self._adopt(_Lesson(), spec.profile)

    def usual_range(self, time: int) -> tuple[float, float] | None:
        """The least and the most that the load has been at about this time of day, if that is known."""
        return self._ranges[hour_of(time)] if self._ranges else None

    def forget_habits(self, since: int) -> None:
        """The load has become another one at `since`."""
        self._lesson = self._lesson._replace(end=0, habits=Habits(until=since), has_outgrown_training=True)

    def start_afresh(self) -> None:
        """What was learned was of another time."""
        self._adopt(_Lesson(), self._spec.profile)

    def is_due(self, end: int, believed: Floats) -> bool:
        """Whether to `learn` from values that end with the slot `end`."""
        newest, lesson = believed[-1], self._lesson
        return bool(
            end // _EVERY != lesson.end // _EVERY
            or abs(newest) > 2 * max(-self.low, self.high)
            or (newest < 0 and not self.has_been_negative)
            or (newest > 0 and not self.has_been_positive)
            or (newest != lesson.low == lesson.high and not math.isnan(newest))
            or self._has_grown(believed)
        )

    def learn(self, end: int, believed: Floats, measured: Floats | None = None) -> None:
        """From values that end with the slot `end`, with NaN for all that is missing or not believed.

        `measured` is the same slots as they came.
        """
        spec, known = self._spec, believed[~np.isnan(believed)]
        if not len(known):
            self._lesson = self._lesson._replace(end=end)
            return
        low, high, recent = float(known.min()), float(known.max()), believed[-(_RECENT // spec.interval) :]
        times = slot_times(end, spec.interval, np.arange(1 - len(believed), 1))
        signs = self.has_been_negative or low < 0, self.has_been_positive or high > 0
        lesson = _Lesson(end, len(known), low, high, quantile(np.abs(known), 0.9), *signs)._replace(
            habits=self._lesson.habits.after(times, believed, believed if measured is None else measured),
            has_outgrown_training=self._lesson.has_outgrown_training,
        )
        if not spec.inflection.scale:
            lesson = lesson._replace(arm_change=_mean_change(believed, spec.inflection.arm))
        flats = self.flats if self.is_seeded else _flats(believed, len(known) * spec.interval, spec.interval)
        lesson = lesson._replace(flats=flats)  # training's too, for a starter that may take over
        profile = spec.profile
        if not self.is_seeded or self._has_moved_on(end, len(known)):
            lesson = lesson._replace(errors=_persistence_errors(recent, max(-low, high) or 1.0, spec))
            profile = _short(typical_profile(times, believed, spec.interval, spec.timezone).values)
        self._adopt(lesson, profile)

    def preview(self, end: int, believed: Floats) -> None:
        """Learn from an imported history at once, to judge the first reading. The next slot learns and stores it."""
        if self._has_grown(believed):
            self.learn(end, believed)
            self._lesson = self._lesson._replace(end=0)

    def to_bytes(self) -> bytes:
        profile = self.profile.values.tolist() if self._lesson.errors else []
        return json.dumps([self._spec.sha256, self._lesson, profile], separators=(",", ":")).encode()

    def restore(self, learned: bytes) -> None:
        """Under another bundle, it is learned again at the next slot."""
        model, fields, profile = from_finite_json(learned)
        lesson = _Lesson(*fields)
        if model != self._spec.sha256 or len(lesson.errors) not in (0, self._spec.horizon):
            lesson, profile = lesson._replace(end=0, errors=()), ()
        lesson = lesson._replace(flats=FlatStretches(*lesson.flats), habits=Habits(*lesson.habits))
        self._adopt(lesson, profile or self._spec.profile)

    def _has_grown(self, believed: Floats) -> bool:
        return bool(len(believed) - np.count_nonzero(np.isnan(believed)) > _GROWTH * self._lesson.slots)

    def _has_moved_on(self, end: int, slots: int) -> bool:
        """Whether the buffer knows this season better than training does. Bundles of format 1 keep their own."""
        spec = self._spec
        return spec.format_version > 1 and min(end - spec.trained_span[1], slots * spec.interval) >= _RECENT

    def _adopt(self, lesson: _Lesson, profile: Sequence[float]) -> None:
        spec, training, self._lesson = self._spec, self._spec.training, lesson
        ends = [training.low, training.high] if training else []
        ends += [lesson.low, lesson.high] if lesson.slots else []
        self.low, self.high = min(ends, default=0.0), max(ends, default=0.0)
        """The range of the load, in training and in the buffer."""
        self.magnitude = max(-self.low, self.high) or 1.0
        """The size of the load, for anything that must not depend on its unit."""
        self.has_been_negative: bool = lesson.was_negative or bool(self.low < 0)
        self.has_been_positive: bool = lesson.was_positive or bool(self.high > 0)
        self.is_settled = self.is_seeded or lesson.slots * spec.interval >= SETTLED
        size = max(-lesson.low, lesson.high) or self.magnitude
        if training and size > training.magnitude / 100:
            size = training.magnitude
        self.decimals = 6 - math.floor(math.log10(max(size, 1e-30)))
        """Decimal places that keep the seven digits which the graph computes with."""
        self.arm_change = spec.inflection.scale or lesson.arm_change or self.magnitude
        """The mean absolute change of the load over an inflection's arm."""
        self.inflection = replace(spec.inflection, scale=self.arm_change)
        self.profile = Profile(np.array(profile or [0.0]), spec.timezone)
        self.flats, self.persistence_mae = lesson.flats, lesson.errors or _guessed_errors(self.magnitude, spec)
        """The longest ordinary flat stretches, and persistence's mean absolute error at each step."""
        self.size: float | None = None
        """As `magnitude`, but a few values cannot raise it; None for a feeder that was off, or is hardly known."""
        if self.is_seeded and training and spec.validation:
            self.flats = FlatStretches(training.flat_run, training.zero_run, training.zero_band)
            self.persistence_mae = lesson.errors or spec.validation.persistence_mae
            is_off = _looks_off(training.low, training.high, spec.validation.persistence_mae[0])
            if max(-training.low, training.high) >= (1 if is_off else 1e-3):
                self.size = max(training.magnitude, lesson.usual_high)
        elif self.is_settled and not _looks_off(lesson.low, lesson.high, self.persistence_mae[0]):
            self.size = max(lesson.usual_high, self.magnitude / 10)
        self._adopt_habits(lesson)

    def _adopt_habits(self, lesson: _Lesson) -> None:
        self.jump = max(lesson.habits.jump, self._trained_jump)
        """The largest change from slot to slot that the feeder is known to make."""
        self.stops_at_zero = 0 in (self.low, self.high) or self.flats.zero_run >= RESTING
        is_seeded = self.is_seeded and self.size and not lesson.has_outgrown_training
        self._ranges = lesson.habits.ranges(self._trained_ranges if is_seeded else None)
        ends = [end for pair in self._ranges for end in pair]
        self.usual_extremes = min(ends, default=0.0), max(ends, default=0.0)
        """Of `usual_range`, over the whole day."""


def _looks_off(low: float, high: float, step: float) -> bool:
    """A feeder that is off leaves zeros, an offset or noise, which say nothing of its load."""
    spread = high - low
    return spread <= 0.01 * max(-low, high) or low <= 0.1 * spread <= step


def _flats(believed: Floats, seconds: int, interval: int) -> FlatStretches:
    """A short history has not shown the longest ordinary stretches yet, so they are taken to be long."""
    known = believed[~np.isnan(believed)]
    unfinished = flat_runs(known)[1][-1]  # it may yet prove to be a fault
    flat_run, zero_run, band = longest_flat_stretches(known[: max(len(known) - unfinished, 1)], interval)
    if seconds < SETTLED:
        return _UNKNOWN_FLATS._replace(zero_band=band)
    least = 2 * HOUR if seconds < WEEK else 0
    return FlatStretches(max(flat_run, least), max(zero_run, least), band)


def _changes(values: Floats, lag: int) -> Floats:
    changes = np.abs(values[lag:] - values[:-lag])
    return changes[~np.isnan(changes)]


def _mean_change(values: Floats, lag: int) -> float:
    changes = _changes(values, lag)
    return float(changes.mean()) if len(changes) else 0.0


def _guessed_errors(magnitude: float, spec: Spec) -> tuple[float, ...]:
    """For a load that has not been seen to move: a fifth of its size, reached in three hours."""
    leads = spec.interval * np.arange(1, spec.horizon + 1)
    return _short(magnitude / 5 * np.sqrt(np.minimum(leads / (3 * HOUR), 1)))


def _persistence_errors(values: Floats, magnitude: float, spec: Spec) -> tuple[float, ...]:
    """The guess counts as one error, so a band never closes altogether."""
    guess = _guessed_errors(magnitude, spec)
    steps = sorted({round(spec.horizon ** (probe / (_PROBES - 1))) for probe in range(_PROBES)})
    changes = (_changes(values, step) for step in steps)
    errors = [(seen.sum() + guess[step - 1]) / (len(seen) + 1) for step, seen in zip(steps, changes, strict=True)]
    return _short(np.interp(np.arange(1, spec.horizon + 1), steps, errors))


def _short(values: Floats) -> tuple[float, ...]:
    return tuple(float(f"{value:.6g}") for value in values.tolist())
