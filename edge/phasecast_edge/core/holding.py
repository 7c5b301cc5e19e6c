"""Readings to slots, for sources that report on change: the `hold` mode."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from typing import Any

from phasecast_edge.core.buffer import Buffer
from phasecast_edge.core.events import Reading, Slot
from phasecast_edge.core.slotting import Slotted
from phasecast_edge.grid import slot_end

_MAX_STEPS = 2048

BLIP = 10.0
"""Seconds without the broker that a held value outlasts."""


class HoldSlotter:
    """A slot's value is the time-weighted mean of a staircase.

    Each reading starts a step, which lasts until the next one, for `max_hold`, or until the source dies. While the
    source is silent its time is taken to run with the monotonic clock, so slots keep closing.
    """

    def __init__(self, buffer: Buffer, counters: Counter[str], grace: float, max_hold: float) -> None:
        self._buffer, self._counters, self._grace, self._max_hold = buffer, counters, grace, max_hold
        self._interval = buffer.interval
        self._steps: list[tuple[float, float, float]] = []  # start, value, latest end
        self._known_from = 0.0  # steps before this are forgotten, so their slots cannot be worked out again
        self._offset = 0.0  # the source's time less the monotonic clock
        self.closed = 0
        self.deadline = math.inf

    def add(self, reading: Reading, monotonic: float) -> list[Slotted]:
        time, value = reading
        if time < self._known_from:
            return self._fill_empty(reading)
        place = bisect_left(self._steps, (time,))
        if place < len(self._steps) and self._steps[place][0] == time:
            self._counters["duplicate"] += 1
            return []
        self._steps.insert(place, (time, value, time + self._max_hold))
        if not self.closed:
            self.closed = int(slot_end(time, self._interval)) - self._interval
        done = self._mend(place) if time <= self.closed else []
        if place == len(self._steps) - 1:
            self._offset = time - monotonic
            done += self._close_until(time)
        if len(self._steps) > _MAX_STEPS:
            self._steps, self._known_from = self._compacted(), self._steps[-1][0]
        return done

    def expire(self, monotonic: float) -> list[Slotted]:
        return self._close_until(monotonic + self._offset - self._grace) if monotonic >= self.deadline else []

    def interrupt(self, monotonic: float, time: float | None = None) -> None:
        time = monotonic + self._offset if time is None else time
        place = bisect_right(self._steps, (time, math.inf)) - 1
        if place >= 0:
            start, value, stop = self._steps[place]
            self._steps[place] = start, value, min(stop, time)

    def snapshot(self) -> dict[str, Any]:
        return {"closed": self.closed, "steps": self._compacted()}

    def restore(self, state: dict[str, Any], monotonic: float) -> None:
        self.closed = state["closed"]
        self._steps = [(start, value, stop) for start, value, stop in state.get("steps", ())]
        if self._steps:
            self._known_from = self._steps[-1][0]
            self._offset = max(self._known_from, self.closed) - monotonic
            self._set_deadline()

    def _close_until(self, time: float) -> list[Slotted]:
        last, done = int(time // self._interval) * self._interval, []
        while self.closed < last:
            end = self.closed + self._interval
            if slot := self._slot(end):
                done.append(Slotted(slot, fresh=True))
                self.closed = end
            else:  # nothing is held here: go straight to the next step
                following = bisect_right(self._steps, (end, math.inf))
                start = self._steps[following][0] if following < len(self._steps) else math.inf
                self.closed = max(end, int(slot_end(min(start, last + 1), self._interval)) - self._interval)
        self._set_deadline()
        return done

    def _set_deadline(self) -> None:
        holding = self._steps[-1][2] > self.closed
        self.deadline = self.closed + self._interval + self._grace - self._offset if holding else math.inf

    def _mend(self, place: int) -> list[Slotted]:
        self._counters["late"] += 1
        start, stop = self._steps[place][0], self._stop(place)
        first, last = int(slot_end(start, self._interval)), int(min(slot_end(stop, self._interval), self.closed))
        ends = [end for end in range(first, last + 1, self._interval) if self._can_rework(end)]
        return [Slotted(slot, fresh=False) for end in ends if (slot := self._slot(end))]

    def _can_rework(self, end: int) -> bool:
        return end - self._interval >= self._known_from or self._buffer.get(end) is None

    def _fill_empty(self, reading: Reading) -> list[Slotted]:
        """Without the steps around it, a reading can only stand for a past slot that has no value at all."""
        end = int(slot_end(reading.time, self._interval))
        if end > self.closed or self._buffer.get(end):
            self._counters["duplicate"] += 1
            return []
        self._counters["late"] += 1
        return [Slotted(Slot(end, reading.value, 1, reading.time, reading.time), fresh=False)]

    def _stop(self, place: int) -> float:
        following = self._steps[place + 1][0] if place + 1 < len(self._steps) else math.inf
        return min(self._steps[place][2], following)

    def _integrate(self, start: float, stop: float) -> tuple[float, float, range]:
        """The mean from `start` to `stop`, the seconds of it that steps cover, and the places of those steps."""
        places = range(
            max(bisect_right(self._steps, (start, math.inf)) - 1, 0), bisect_right(self._steps, (stop, math.inf))
        )
        mean = covered = 0.0
        for place in places:
            length = min(self._stop(place), stop) - max(self._steps[place][0], start)
            if length > 0:
                covered += length
                mean += (self._steps[place][1] - mean) * (length / covered)
        return mean, covered, places

    def _slot(self, end: int) -> Slot | None:
        mean, covered, places = self._integrate(end - self._interval, end)
        if covered:
            return Slot(end, mean, len(places), end - self._interval, end)
        if places and self._steps[places[-1]][0] == end:  # a first reading, stamped at the very end of its slot
            return Slot(end, self._steps[places[-1]][1], 1, end, end)
        return None

    def _compacted(self) -> list[tuple[float, float, float]]:
        """At most two steps that give the open slot, and all later ones, the same value as the whole staircase."""
        if not self._steps:
            return []
        newest = self._steps[-1]
        mean, covered, _ = self._integrate(self.closed, newest[0])
        return [(newest[0] - covered, mean, newest[0]), newest] if covered else [newest]
