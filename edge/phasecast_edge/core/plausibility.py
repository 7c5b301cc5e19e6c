"""Which values to believe. The training range gives the load's size, and is no limit on what it may do next."""

import math

from phasecast_edge.core.events import Reading
from phasecast_edge.core.scale import Scale

HEADROOM = 8.0
"""Times the largest load in training, in either direction: room for any switching, and far short of a unit's 1000."""
WEATHER_RANGES = {"temperature": (-90.0, 340.0), "humidity": (0.0, 110.0)}
"""Wide enough for Celsius, Fahrenheit or kelvin, and for a share or a percentage."""

_HEADROOM_IN_A_RUN = 2.5
_LEARNED_HEADROOM = 200.0
_BLIND_LIMIT, _LARGEST = 1e8, 1e30
_UNIT_STEP = 1000.0
_SHORTEST_RUN, _PROBATION = 3, 2


def is_plausible_weather(channel: str, value: float) -> bool:
    low, high = WEATHER_RANGES.get(channel, (-_BLIND_LIMIT, _BLIND_LIMIT))
    return low <= value <= high


class ValueGuard:
    """Refuses values far too large, and those that carry on the load's curve at a thousandth of its size.

    The second is W becoming kW. Small values alone prove nothing, since a breaker may open; but an open breaker
    does not trace the load that was there before.
    """

    def __init__(self, scale: Scale) -> None:
        self._scale = scale
        self.run = 0
        """How many readings in a row have been refused."""
        self.began = self._ended = 0.0
        self._level = 0.0  # the last value, as it would be in the bundle's unit
        self._shrunk = False
        self._largest = 0.0  # of the values in the run
        self._probation = 0  # plausible values still to be refused

    @property
    def _size(self) -> float:
        return self._scale.magnitude if self._scale.knows_size else math.inf

    @property
    def _limit(self) -> float:
        if self._scale.is_trained:
            return HEADROOM * self._size if self._size < math.inf else _BLIND_LIMIT
        return min(_LEARNED_HEADROOM * self._size, _LARGEST)

    @property
    def in_run(self) -> bool:
        return self.run >= _SHORTEST_RUN

    def admits(self, reading: Reading, is_newest: bool) -> bool:
        """Only the newest reading says how the source is now; a late one is just checked for size."""
        time, value = reading
        size = abs(value)
        if not is_newest:
            return size <= self._limit
        shrunk = 0 < size < _HEADROOM_IN_A_RUN * self._size / _UNIT_STEP and self._has_shrunk(value)
        if not shrunk and size <= self._limit and not (self.run and self._is_doubtful(size)):
            self.run, self._level, self._shrunk, self._largest, self._probation = 0, value, False, 0.0, 0
            return True
        self._follow_run(size)
        if not self.run:
            self.began = time
        if not self.run or time != self._ended:
            self.run, self._ended = self.run + 1, time
        if shrunk:
            self._level, self._shrunk = value * _UNIT_STEP, True
        return False

    def snapshot(self) -> list[float]:
        return [self.run, self.began, self._ended, self._level, self._shrunk, self._largest, self._probation]

    def restore(self, state: list[float]) -> None:
        run, self.began, self._ended, self._level, shrunk, self._largest, probation = state
        self.run, self._shrunk, self._probation = int(run), bool(shrunk), int(probation)

    def _is_doubtful(self, size: float) -> bool:
        """When kW has become W, a load near zero still lands in range, so less is believed during a run."""
        return self.in_run and (self._probation > 0 or size > _HEADROOM_IN_A_RUN * self._size)

    def _follow_run(self, size: float) -> None:
        """A curve a thousand times too large that has come down by itself is about to pass through zero."""
        self._largest, large = max(self._largest, size), _UNIT_STEP / 4 * self._size
        if size <= _HEADROOM_IN_A_RUN * self._size:
            self._probation = max(self._probation - 1, 0)
        else:
            is_load = self._largest < _HEADROOM_IN_A_RUN * _UNIT_STEP * self._size  # and no junk of any size
            self._probation = _PROBATION if is_load and size < large <= self._largest else 0

    def _has_shrunk(self, value: float) -> bool:
        if self._shrunk and self.in_run:
            return True
        level = abs(self._level)
        return level > 0.1 * self._size and abs(value * _UNIT_STEP - self._level) <= 0.2 * level
