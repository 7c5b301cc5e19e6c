"""A load that is a sum or difference of several sources, or the rise of a counter.

Each part fills slots of its own, so parts need not share messages or stamps. A slot that all of them have becomes one
reading of the load, stamped at its end. A slot that one of them lacks is a hole, never a smaller load.
"""

from collections import Counter
from typing import Any

from phasecast_edge.core.channel import Channel
from phasecast_edge.core.counting import CounterSlotter
from phasecast_edge.core.events import Now, Reading
from phasecast_edge.core.settings import Settings
from phasecast_edge.core.slotting import Slotted
from phasecast_edge.grid import MINUTE

_WAITING_SLOTS = 16


class Parts:
    """`magnitude` is the size of the load, or 0 if that is not known."""

    def __init__(self, interval: int, settings: Settings, counters: Counter[str], magnitude: float) -> None:
        self._terms, self._counters = {term.channel: term for term in settings.terms}, counters
        self._most = _WAITING_SLOTS + int((settings.grace + MINUTE) // interval)
        self._waiting: dict[int, dict[str, float]] = {}  # by slot, the values so far under their terms' keys
        self._missed = 0  # the newest slot that was counted as lacking a part
        held = settings.max_hold if settings.mode == "hold" else 0.0

        def channel(factor: float) -> Channel:
            def counting() -> CounterSlotter:
                return CounterSlotter(interval, counters, settings.grace, held, magnitude / abs(factor))

            return Channel(interval, self._most, settings, counters, counting if settings.counter else None)

        self.channels = {name: channel(term.factor) for name, term in self._terms.items()}

    def accept(self, name: str, reading: Reading, now: Now) -> list[Reading]:
        """The readings of the load that a part's reading completes."""
        self._counters["part_readings"] += 1
        return self._add(name, self.channels[name].accept(reading, now))

    def expire(self, now: Now) -> list[Reading]:
        due = [(name, one.slotter) for name, one in self.channels.items() if now.monotonic >= one.slotter.deadline]
        return [reading for name, slotter in due for reading in self._add(name, slotter.expire(now.monotonic))]

    def interrupt(self, now: Now, time: float | None, name: str) -> None:
        """End the held value of the part with this name, or of all if none has it."""
        for channel in [self.channels[name]] if name in self.channels else self.channels.values():
            channel.slotter.interrupt(now.monotonic, time)

    def snapshot(self) -> dict[str, Any]:
        return {
            "channels": {self._terms[name].key: channel.snapshot() for name, channel in self.channels.items()},
            "waiting": [(end, dict(values)) for end, values in self._waiting.items()],
            "missed": self._missed,
        }

    def restore(self, state: dict[str, Any], now: Now) -> None:
        """A part that is now read in another way starts afresh."""
        for name, term in self._terms.items():
            if term.key in state["channels"]:
                self.channels[name].restore(state["channels"][term.key], now)
        self._waiting, self._missed = {end: dict(values) for end, values in state["waiting"]}, state["missed"]

    def _add(self, name: str, slots: list[Slotted]) -> list[Reading]:
        whole = []
        for slot, fresh in slots:
            self.channels[name].buffer.put(slot)
            if fresh:
                self._count_missed(self._terms[name].key, slot.end)
            elif slot.end not in self._waiting and slot.readings > 1:  # its sum has been given already
                continue
            values = self._waiting.setdefault(slot.end, {})
            values[self._terms[name].key] = slot.value
            if all(term.key in values for term in self._terms.values()):
                whole.append(Reading(slot.end, sum(term.factor * values[term.key] for term in self._terms.values())))
                del self._waiting[slot.end]
            elif len(self._waiting) > self._most:
                del self._waiting[next(iter(self._waiting))]
        return whole

    def _count_missed(self, key: str, end: int) -> None:
        """When a part has gone on to a later slot, the others are overdue. A late reading may still fill the hole."""
        self._missed = min(self._missed, end)  # a clock may be set back
        overdue = [slot for slot, values in self._waiting.items() if self._missed < slot < end and key in values]
        if overdue:
            self._counters["part_missing"] += len(overdue)
            self._missed = max(overdue)
