"""`data` alerts: the telemetry is silent, implausible, stuck at one value, or dead near zero."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.alerts import Alert, Announcer
from phasecast_edge.core.buffer import Buffer
from phasecast_edge.core.events import Now, Reading, Slot
from phasecast_edge.core.flat_stretches import RESTING
from phasecast_edge.core.plausibility import ValueGuard
from phasecast_edge.core.scale import Scale
from phasecast_edge.core.settings import Settings
from phasecast_edge.core.timeline import LATEST
from phasecast_edge.grid import DAY, HOUR, MINUTE, slot_end

TYPE = "data"
SILENCE, IMPLAUSIBLE, STUCK, DEAD = "silence", "implausible", "stuck", "dead"
SHORTEST_SECONDS, SHORTEST_SLOTS = HOUR, 6
"""No flat run is a fault before it has lasted both."""

_MISSED_SLOTS = 3


class DataWatch:
    """Each kind is a condition: raised once when it has lasted, and cleared when it ends."""

    def __init__(self, spec: Spec, scale: Scale, settings: Settings, alerts: Announcer) -> None:
        self._interval, self._scale, self._alerts = spec.interval, scale, alerts
        self._guard = ValueGuard(scale)
        self._new_flatness = partial(_Flatness, spec.interval, scale, holding=settings.mode == "hold")
        self._flatness = self._new_flatness()
        self._faulty: dict[int, int] = {}  # the first and last slot of each stuck or dead run in the buffer
        self._judged = (LATEST, 0)  # the first and last slot that were looked at for such runs
        self._missed = max(_MISSED_SLOTS * spec.interval, MINUTE)
        self._patience = max(settings.max_hold, spec.interval) if settings.mode == "hold" else self._missed
        self._grace = settings.grace
        self._waited = self._patience  # from the last sign of life to the deadline
        self._heard = 0.0  # the stamp of the last sign of life
        self.deadline = -math.inf
        """When, on the monotonic clock, `expire` has something to do."""
        self.faults: dict[str, Alert] = {}
        """The open alerts by kind."""

    def admits(self, reading: Reading, now: Now, is_newest: bool) -> bool:
        """Whether a value is plausible. A run of others that outlasts a glitch raises an alert."""
        guard = self._guard
        if guard.admits(reading, is_newest):
            return True
        if is_newest and guard.in_run and reading.time - guard.began >= min(self._interval, MINUTE):
            self.hear(reading.time, now)
            self._raise(IMPLAUSIBLE, self._origin(reading.time), guard.began, reading.value)
        return False

    def hear(self, time: float, now: Now) -> None:
        """Note a reading with a new stamp. Repeats, back-fill and junk do not show that the meter is read."""
        self._heard, self.deadline = time, now.monotonic + self._patience + self._grace
        self._waited = self._patience
        if self.faults:
            self._clear(SILENCE, self._origin(time))

    def interrupt(self, now: Now) -> None:
        """With no value held, silence is no longer normal."""
        if SILENCE not in self.faults and now.monotonic + self._missed < self.deadline < math.inf:
            self._waited -= self.deadline - (now.monotonic + self._missed)
            self.deadline = now.monotonic + self._missed

    def expire(self, now: Now) -> None:
        if self.deadline == -math.inf:  # the first tick after a start
            self.deadline = now.monotonic + self._patience + self._grace
            return
        self.deadline = math.inf
        began = self._heard or now.wall - self._patience - self._grace
        self._raise(SILENCE, self._origin(began + self._waited), began)

    def observe(self, slot: Slot) -> list[str]:
        """Judge a slot that has just closed, and return the reasons to doubt a forecast from it."""
        fault = self._flatness.follow(slot)
        self._judged = min(self._judged[0], slot.end), slot.end
        if self.faults:
            for kind in (STUCK, DEAD):
                if kind != fault:
                    self._clear(kind, slot.end)
            if not self._guard.run and IMPLAUSIBLE in self.faults and slot.end >= self.faults[IMPLAUSIBLE].raised:
                self._clear(IMPLAUSIBLE, slot.end)
        if fault is None:
            return []
        self._faulty[self._flatness.began] = slot.end
        self._raise(fault, slot.end, self._flatness.began, slot.value)
        return [fault]

    def reviewed(self, slots: Iterable[Slot]) -> Iterator[Slot]:
        """Pass on stored or imported slots, oldest first, noting the stuck and dead runs. They raise no alert.

        A learned scale has changed since a slot was first judged, and must not give it another verdict at a restart.
        """
        flatness, (first, last) = self._new_flatness(), self._judged
        for slot in slots:
            if self._scale.is_seeded or not first <= slot.end <= last:
                self._judged = min(self._judged[0], slot.end), max(self._judged[1], slot.end)
                if flatness.follow(slot):
                    self._faulty[flatness.began] = slot.end
            yield slot

    def believed(self, buffer: Buffer) -> Floats:
        """The buffer's values, with holes for every fault. It may be a view, so do not change it."""
        return self._without(buffer, buffer.newest)

    def readable(self, buffer: Buffer) -> Floats:
        """As `believed`, but a fault that is not over stays, since a forecast starts from a value."""
        return self._without(buffer, buffer.newest - 1)

    def _without(self, buffer: Buffer, ended_by: int) -> Floats:
        values = buffer.values()
        if self._faulty:
            self._faulty = {
                first: last for first, last in self._faulty.items() if buffer.oldest <= last <= buffer.newest
            }
            values = values.copy()
            for first, last in self._faulty.items():
                if last <= ended_by:
                    start, stop = ((end - buffer.oldest) // self._interval for end in (first, last))
                    values[max(start, 0) : stop + 1] = np.nan
        return values

    def snapshot(self) -> dict[str, Any]:
        return {
            "heard": self._heard,
            "guard": self._guard.snapshot(),
            "flat": self._flatness.snapshot(),
            "faulty": list(self._faulty.items()),
            "judged": self._judged,
        }

    def restore(self, state: dict[str, Any]) -> None:
        """The announcer's open alerts must be restored first."""
        self._heard = state["heard"]
        self._guard.restore(state["guard"])
        self._flatness.restore(state["flat"])
        self._faulty = dict(state["faulty"])
        self._judged = tuple(state.get("judged", self._judged))
        self.faults = {alert.kind: alert for alert in self._alerts.find(TYPE)}

    def _origin(self, time: float) -> int:
        return int(slot_end(time, self._interval))

    def _raise(self, kind: str, origin: int, began: float, value: float | None = None) -> None:
        if kind not in self.faults:
            self.faults[kind] = Alert(TYPE, kind, origin, int(began), value)
            self._alerts.announce(self.faults[kind])

    def _clear(self, kind: str, origin: int) -> None:
        if alert := self.faults.pop(kind, None):
            self._alerts.end(alert, "cleared", origin)


class _Flatness:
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
