"""Noticing that the broker does not acknowledge, and sending no faster than it takes."""

import math

from phasecast_edge.grid import DAY

_FIRST_RATE, _LOWEST_RATE = 50, 5  # messages a second; AWS IoT drops what is over 100
_LONGEST_TICK = 2.0


class Stopwatch:
    """How long one message has been the oldest on its way. A slow line moves on, and a busy daemon does not count."""

    def __init__(self) -> None:
        self._oldest: object = None
        self._waited = self._ticked = 0.0

    def tick(self, oldest: object, monotonic: float, is_behind: bool) -> float:
        is_same = oldest is not None and oldest is self._oldest
        passed = 0.0 if is_behind else min(monotonic - self._ticked, _LONGEST_TICK)
        self._waited = self._waited + passed if is_same else 0.0
        self._oldest, self._ticked = oldest, monotonic
        return self._waited


class Pace:
    """No limit until the broker drops messages. Each drop then halves the rate, for a day."""

    def __init__(self) -> None:
        self.rate = math.inf
        self._until = self._second_ends = self._used = 0.0

    def slow_down(self, monotonic: float) -> None:
        self.rate, self._until = max(min(self.rate / 2, _FIRST_RATE), _LOWEST_RATE), monotonic + DAY

    def allowance(self, monotonic: float) -> float:
        if monotonic >= self._until:
            self.rate = math.inf
        if monotonic >= self._second_ends:
            self._second_ends, self._used = monotonic + 1, 0
        return self.rate - self._used

    def use(self) -> None:
        self._used += 1
