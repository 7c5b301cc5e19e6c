"""Noticing that the gateway's clock was stepped. No deadline depends on it, but readings without a stamp do."""

from collections import Counter

from phasecast_edge.core.events import Now
from phasecast_edge.grid import MINUTE, spoken
from phasecast_edge.throttle import log

SMALLEST_STEP = 5.0
SHOWN_FOR = 10 * MINUTE


class ClockWatch:
    def __init__(self, now: Now) -> None:
        self.counters: Counter[str] = Counter()
        self.step: str | None = None
        """A recent step, in words."""
        self._offset, self._shown_until = now.wall - now.monotonic, 0.0

    def tick(self, now: Now) -> None:
        offset = now.wall - now.monotonic
        step, self._offset = offset - self._offset, offset
        if abs(step) >= SMALLEST_STEP:
            self.counters["clock_steps"] += 1
            self.step = f"the gateway's clock stepped {spoken(round(abs(step)))} {'ahead' if step > 0 else 'back'}"
            self._shown_until = now.monotonic + SHOWN_FOR
            log.warning("%s", self.step)
        elif now.monotonic >= self._shown_until:
            self.step = None

    def faults(self) -> dict[str, str]:
        return {"clock_stepped": self.step} if self.step else {}
