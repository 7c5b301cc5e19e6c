"""Telling a meter that is stuck at one value, or dead near zero, from a feeder's ordinary flat stretches."""

import math
from typing import Any, NamedTuple

from phasecast_edge.core.events import Slot
from phasecast_edge.core.flat_stretches import RESTING
from phasecast_edge.core.scale import Scale
from phasecast_edge.grid import DAY, HOUR, WEEK

STUCK, DEAD = "stuck", "dead"
SHORTEST_SECONDS, SHORTEST_SLOTS = HOUR, 6
"""No flat run is a fault before it has lasted both."""
_ABOUT, _LONGEST_BREAK, _REMEMBERED = 6 * HOUR, 5 * DAY, 8


class _Run(NamedTuple):
    """One that is over, and was too long to be ordinary."""

    began: int
    level: float
    seconds: int


class Flatness:
    """The current run of equal slots, with all near zero counted as equal, against the feeder's ordinary runs.

    A fault is a hole to the scale, which so could never learn a weekend at rest. Where no training has shown what is
    ordinary, a run that repeats one of a week before is therefore no fault.
    """

    def __init__(self, interval: int, scale: Scale, holding: bool) -> None:
        self._interval, self._scale, self._holding = interval, scale, holding
        self._shortest = max(SHORTEST_SLOTS * interval, SHORTEST_SECONDS)
        self._level, self._slots, self._drifted = 0.0, 0, False
        self.began = 0
        self._long_runs: list[_Run] = []

    @property
    def undecided(self) -> int:
        """For how many seconds the run has lasted, if it is no fault yet and may still prove one."""
        return self._lasted if self._lasted < self._allowed() < math.inf else 0

    def follow(self, slot: Slot) -> str | None:
        """The fault that the run amounts to with this slot, if any. A gap does not end a run."""
        band = self._scale.flats.zero_band
        level = 0.0 if abs(slot.value) <= band else slot.value
        if level != self._level or not self._slots:
            if not self._scale.is_seeded and self._ordinary() <= self._lasted <= _LONGEST_BREAK:
                self._long_runs = [*self._long_runs[1 - _REMEMBERED :], _Run(self.began, self._level, self._lasted)]
            # A live load may linger near zero as its flow reverses, but it gets there gradually.
            self._drifted = self._slots > 0 and abs(self._level) < 4 * band
            self._level, self._slots, self.began = level, 1, slot.end
        elif slot.readings > 1 or not self._holding:  # a held value is no new evidence
            self._slots += 1
        if self._lasted < self._allowed():
            return None
        return STUCK if level else DEAD

    def snapshot(self) -> list[Any]:
        return [self._level, self._slots, self._drifted, self.began, *self._long_runs]

    def restore(self, state: list[Any]) -> None:
        self._level, self._slots, self._drifted, self.began, *long_runs = state
        self._long_runs = [_Run(*run) for run in long_runs]

    @property
    def _lasted(self) -> int:
        return self._slots * self._interval

    def _ordinary(self) -> float:
        """The seconds from which a run at this level is unlike the feeder's known ones."""
        flat_run, zero_run, _ = self._scale.flats
        if self._level:  # a source that reports on change repeats its value by design
            return math.inf if self._holding else max(self._shortest, 3 * flat_run)
        # Nights may be twice as long in winter as they have been so far, but never a whole day.
        return max((6 if self._drifted else 2) * self._shortest, 1.5 * zero_run, DAY if zero_run >= RESTING else 0)

    def _allowed(self) -> float:
        alike = (run for run in self._long_runs if run.level == self._level)
        repeated = (1.5 * run.seconds for run in alike if abs(self.began - WEEK - run.began) <= _ABOUT)
        return max([self._ordinary(), *repeated])
