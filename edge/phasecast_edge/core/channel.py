"""One measured quantity, from readings to a buffer of slots."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

from phasecast_edge.core.buffer import Buffer
from phasecast_edge.core.events import Now, Reading, Slot
from phasecast_edge.core.holding import HoldSlotter
from phasecast_edge.core.settings import Settings
from phasecast_edge.core.slotting import PointSlotter, Slotted, Slotter
from phasecast_edge.core.timeline import Timeline


class Channel:
    """The caller puts each slot into `buffer` itself, one at a time, so that a forecast sees none after its origin."""

    def __init__(
        self,
        interval: int,
        length: int,
        settings: Settings,
        counters: Counter[str],
        slotter: Callable[[], Slotter] | None = None,
    ) -> None:
        """`slotter` makes one in place of that of the settings' mode."""
        self.buffer = Buffer(interval, length)
        self.timeline = Timeline(interval, counters)
        self._settings, self._counters, self._given = settings, counters, slotter
        self.slotter = self._new_slotter()

    def accept(self, reading: Reading, now: Now) -> list[Slotted]:
        readings, rewind = self.timeline.admit(reading, now)
        if rewind:
            self._counters["clock_set_back"] += 1
            self.buffer.move_to(int(readings[0].time - 1) // self.buffer.interval * self.buffer.interval)
            self.slotter = self._new_slotter()
        return [slotted for admitted in readings for slotted in self.slotter.add(admitted, now.monotonic)]

    def warm(self, slots: Iterable[Slot]) -> None:
        """Take stored slots as they are. Readings for them will be late, not new."""
        for slot in slots:
            self.buffer.put(slot)
        if self.buffer.newest > self.slotter.closed:
            self.slotter = self._new_slotter()
            self.slotter.closed = self.buffer.newest
        self.timeline.newest = max(self.timeline.newest, self.buffer.newest)

    def snapshot(self) -> dict[str, Any]:
        return {**self.timeline.snapshot(), **self.slotter.snapshot()}

    def restore(self, state: dict[str, Any], now: Now) -> None:
        self.timeline.restore(state)
        self.slotter.restore(state, now.monotonic)

    def _new_slotter(self) -> Slotter:
        if self._given:
            return self._given()
        mode, grace = self._settings.mode, self._settings.grace
        if mode == "hold":
            return HoldSlotter(self.buffer, self._counters, grace, self._settings.max_hold)
        return PointSlotter(self.buffer, self._counters, grace, nearest=mode == "nearest")
