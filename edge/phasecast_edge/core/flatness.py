"""Telling a meter that is stuck at one value, or dead near zero, from a feeder's ordinary flat stretches."""

from typing import Any

from phasecast_edge.core.events import Slot
from phasecast_edge.core.flat_stretches import RESTING
from phasecast_edge.core.scale import Scale
from phasecast_edge.grid import DAY, HOUR

STUCK, DEAD = "stuck", "dead"
SHORTEST_SECONDS, SHORTEST_SLOTS = HOUR, 6
"""No flat run is a fault before it has lasted both."""


class Flatness:
    """The current run of equal slots, with all near zero counted as equal, against the feeder's ordinary runs."""

    def __init__(self, interval: int, scale: Scale, holding: bool) -> None:
        self._interval, self._scale, self._holding = interval, scale, holding
        self._shortest = max(SHORTEST_SLOTS * interval, SHORTEST_SECONDS)
        self._level, self._slots, self._drifted = 0.0, 0, False
        self.began = 0

    def follow(self, slot: Slot) -> str | None:
        """The fault that the run amounts to with this slot, if any. A gap does not end a run."""
        flat_run, zero_run, band = self._scale.flats
        level = 0.0 if abs(slot.value) <= band else slot.value
        if level != self._level or not self._slots:
            # A live load may linger near zero as its flow reverses, but it gets there gradually.
            self._drifted = self._slots > 0 and abs(self._level) < 4 * band
            self._level, self._slots, self.began = level, 1, slot.end
        elif slot.readings > 1 or not self._holding:  # a held value is no new evidence
            self._slots += 1
        lasted = self._slots * self._interval
        if level:  # a source that reports on change repeats its value by design
            return STUCK if lasted >= max(self._shortest, 3 * flat_run) and not self._holding else None
        # Nights may be twice as long in winter as they have been so far, but never a whole day.
        dead = max((6 if self._drifted else 2) * self._shortest, 1.5 * zero_run, DAY if zero_run >= RESTING else 0)
        return DEAD if lasted >= dead else None

    def snapshot(self) -> list[float]:
        return [self._level, self._slots, self._drifted, self.began]

    def restore(self, state: list[Any]) -> None:
        self._level, self._slots, self._drifted, self.began = state
