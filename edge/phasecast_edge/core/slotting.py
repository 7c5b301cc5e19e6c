"""Readings to slots, for sources that report regularly: the `mean` and `nearest` modes."""

import math
from array import array
from collections import Counter
from typing import Any, NamedTuple, Protocol

from phasecast_edge.core.buffer import Buffer
from phasecast_edge.core.events import Reading, Slot
from phasecast_edge.grid import slot_end

_RECENT_SLOTS, _MAX_STAMPS = 96, 4096


class Slotted(NamedTuple):
    """A slot that has just closed (`fresh`), or one from the past that a late reading has changed."""

    slot: Slot
    fresh: bool


class Slotter(Protocol):
    deadline: float
    """When, on the monotonic clock, `expire` has something to do."""
    closed: int
    """Slots up to this one are past: readings for them mend, and start no forecast."""

    def add(self, reading: Reading, monotonic: float) -> list[Slotted]: ...
    def expire(self, monotonic: float) -> list[Slotted]: ...
    def interrupt(self, monotonic: float, time: float | None = None) -> None:
        """The source says that it died, or that its value is bad: as of its own `time`, or else now."""

    def snapshot(self) -> dict[str, Any]: ...
    def restore(self, state: dict[str, Any], monotonic: float) -> None: ...


class _Draft(NamedTuple):
    """A slot and the stamps in it. Where those are not known, all from `first` to `last` count as seen."""

    slot: Slot
    stamps: set[float] | None

    @classmethod
    def of(cls, slot: Slot) -> "_Draft":
        """A slot of one or two readings names their stamps itself. An imported one stands for its whole length."""
        stamps = {slot.first, slot.last}
        return cls(slot, stamps if len(stamps) == slot.readings else None)

    def has(self, time: float) -> bool:
        if self.stamps is None:
            return self.slot.first <= time <= self.slot.last
        return time in self.stamps


class PointSlotter:
    """A slot's value is the mean of its readings, or with `nearest` the one reading closest to its end."""

    def __init__(self, buffer: Buffer, counters: Counter[str], grace: float, nearest: bool = False) -> None:
        self._buffer, self._counters, self._grace, self._nearest = buffer, counters, grace, nearest
        self._interval = buffer.interval
        self._open: _Draft | None = None
        self._recent: dict[int, tuple[Slot, array[float]]] = {}  # closed slots of many readings, with their stamps
        self.closed = 0
        self.deadline = math.inf

    def add(self, reading: Reading, monotonic: float) -> list[Slotted]:
        end = int(slot_end(reading.time - self._interval / 2 if self._nearest else reading.time, self._interval))
        if end <= self.closed:
            return self._mend(end, reading)
        done = self._close() if self._open and self._open.slot.end < end else []
        if self._open and self._open.has(reading.time):
            self._counters["duplicate"] += 1
            return done
        self._open = self._joined(self._open, end, reading)
        if reading.time >= end:
            return done + self._close()
        self.closed = end - self._interval
        self.deadline = monotonic + end - self._open.slot.last + self._grace
        return done

    def expire(self, monotonic: float) -> list[Slotted]:
        return self._close() if monotonic >= self.deadline else []

    def interrupt(self, monotonic: float, time: float | None = None) -> None:
        """Nothing is held, so nothing ends."""

    def snapshot(self) -> dict[str, Any]:
        return {"closed": self.closed, "open": self._open.slot if self._open else None}

    def restore(self, state: dict[str, Any], monotonic: float) -> None:
        self.closed = state["closed"]
        if state.get("open"):
            slot = Slot(*state["open"])
            self._open = _Draft.of(slot)
            self.deadline = monotonic + slot.end - slot.last + self._grace

    def _close(self) -> list[Slotted]:
        draft, self._open, self.deadline = self._open, None, math.inf
        if draft is None:
            return []
        self.closed = draft.slot.end
        self._remember(draft)
        return [Slotted(draft.slot, fresh=True)]

    def _mend(self, end: int, reading: Reading) -> list[Slotted]:
        draft = None
        if end in self._recent:
            draft = _Draft(self._recent[end][0], set(self._recent[end][1]))
        elif slot := self._buffer.get(end):
            draft = _Draft.of(slot)
        if draft and draft.has(reading.time):
            self._counters["duplicate"] += 1
            return []
        self._counters["late"] += 1
        draft = self._joined(draft, end, reading)
        self._remember(draft)
        return [Slotted(draft.slot, fresh=False)]

    def _remember(self, draft: _Draft) -> None:
        """Stamps are kept where the buffer's slot would not tell them."""
        (slot, stamps), recent = draft, self._recent
        recent.pop(slot.end, None)
        if stamps and (stamps != {slot.first, slot.last} or slot.end < self._buffer.oldest):
            recent[slot.end] = slot, array("d", stamps)
            while len(recent) > _RECENT_SLOTS or sum(len(kept) for _, kept in recent.values()) > _MAX_STAMPS:
                del recent[next(iter(recent))]

    def _joined(self, draft: _Draft | None, end: int, reading: Reading) -> _Draft:
        time, value = reading
        if draft is None:
            return _Draft(Slot(end, value, 1, time, time), {time})
        (_, old, count, first, last), stamps = draft
        if stamps is not None:
            stamps.add(time)
            stamps = stamps if len(stamps) <= _MAX_STAMPS else None
        if not self._nearest:
            return _Draft(
                Slot(end, old + (value - old) / (count + 1), count + 1, min(first, time), max(last, time)), stamps
            )
        if abs(time - end) < abs(last - end):
            return _Draft(Slot(end, value, count + 1, time, time), stamps)
        return _Draft(draft.slot, stamps)
