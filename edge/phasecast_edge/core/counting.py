"""Readings to slots, for sources that report a running total of energy: `counter = true`."""

import math
from collections import Counter
from dataclasses import asdict
from typing import Any

from phasecast_edge.core.events import Reading, Slot
from phasecast_edge.core.slotting import Slotted
from phasecast_edge.counter import LEAST_COVER, Register, Rise, longest_rise
from phasecast_edge.grid import slot_end

_NEARLY_WHOLE = 0.9


class CounterSlotter:
    """A slot's value is the mean power of the rises that cover it.

    A total is only of use in order, so one from the past mends nothing; the next new total includes its energy. With
    a `max_hold` the source reports on change, and while it is silent its total is taken to stand.
    """

    def __init__(self, interval: int, counters: Counter[str], grace: float, max_hold: float, pace: float) -> None:
        self._interval, self._counters, self._grace, self._max_hold = interval, counters, grace, max_hold
        self._longest = longest_rise(interval, max_hold)
        self._register = Register(pace)
        self._open: tuple[int, float, float] | None = None  # its end, power times seconds, and those seconds
        self._heard = 0.0  # the last stamp from the source itself
        self._held_until = 0.0
        self._offset = 0.0  # the source's time less the monotonic clock
        self.closed = 0
        self.deadline = math.inf

    def add(self, reading: Reading, monotonic: float) -> list[Slotted]:
        time, total = reading
        last = self._register.time
        if last is not None and time <= last:
            self._counters["duplicate" if time == self._heard else "late"] += 1
            return []
        rise = self._register.add(time, total)
        if rise is None and last is not None:
            self._counters["counter_doubted"] += 1
        elif rise and max(rise.end - rise.start, time - self._heard) > self._longest:
            self._counters["counter_gap"] += 1
            rise = None
        self._heard, self._held_until, self._offset = time, time + self._max_hold, time - monotonic
        return self._take(rise)

    def expire(self, monotonic: float) -> list[Slotted]:
        done: list[Slotted] = []
        while monotonic >= self.deadline:
            if (end := self._held_end()) is not None:
                done += self._take(self._register.add(end, self._register.total))
            else:
                done += self._close()
                self._set_deadline()
        return done

    def interrupt(self, monotonic: float, time: float | None = None) -> None:
        self._held_until = min(self._held_until, monotonic + self._offset if time is None else time)
        self._set_deadline()

    def snapshot(self) -> dict[str, Any]:
        rest = {"partial": self._open, "heard": self._heard, "held_until": self._held_until}
        return {"closed": self.closed, "register": asdict(self._register), **rest}

    def restore(self, state: dict[str, Any], monotonic: float) -> None:
        self.closed, self._heard, self._held_until = state["closed"], state["heard"], state["held_until"]
        self._register, self._open = Register(**state["register"]), state["partial"]
        self._offset = (self._register.time or 0.0) - monotonic
        self._set_deadline()

    def _take(self, rise: Rise | None) -> list[Slotted]:
        done = []
        if rise:
            first = int(max(rise.start, self.closed) // self._interval + 1) * self._interval
            for end in range(first, int(slot_end(rise.end, self._interval)) + 1, self._interval):
                done += self._close() if self._open and self._open[0] < end else []
                seconds = min(rise.end, end) - max(rise.start, end - self._interval)
                _, energy, covered = self._open or (end, 0.0, 0.0)
                self._open = end, energy + rise.power * seconds, covered + seconds
        if self._open and self._open[0] <= self._settled():
            done += self._close()
        self._set_deadline()
        return done

    def _settled(self) -> float:
        """The time up to which no rise can still come. A total in doubt may yet return to where it left off."""
        time, left = self._register.time or 0.0, self._register.left
        return left[0] if left and time - left[0] < self._longest else time

    def _close(self) -> list[Slotted]:
        if self._open is None:
            return []
        (end, energy, covered), self._open = self._open, None
        self.closed = end
        slot = Slot(end, energy / covered, 1, end, end)
        return [Slotted(slot, fresh=True)] if covered >= LEAST_COVER * self._interval else []

    def _held_end(self) -> int | None:
        """The next slot's end, if the total stands until then."""
        time = self._register.time
        if time is None or self._register.left:
            return None
        end = int(time // self._interval + 1) * self._interval
        return end if end <= self._held_until else None

    def _set_deadline(self) -> None:
        """A slot that lacks much of its time waits for the next total, for as long as that could give a rise."""
        due: float | None = self._held_end()
        if due is None and self._open:
            end, _, covered = self._open
            due = end if covered >= _NEARLY_WHOLE * self._interval else max(end, self._settled() + self._longest)
        self.deadline = math.inf if due is None else due + self._grace - self._offset
