"""The judge of a reading, against the series' own scale. It is believed, doubted until the next one, or refused."""

import math
from typing import Any, NamedTuple

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.core.events import Reading
from phasecast_edge.core.scale import Scale
from phasecast_edge.grid import DAY

HEADROOM = 20.0
"""Times the load's size in training: room for any switching or season, and far short of a unit's 1000."""

_LEARNED_HEADROOM = 200.0  # a few days say less of what a feeder can do
_BLIND_LIMIT, _LARGEST = 1e8, 1e30
_HEADROOM_IN_A_RUN, _UNIT_STEP = 2.5, 1000.0
_SHORTEST_RUN, _PROBATION = 3, 2
_JUMP, _DROP, _SHIFT = 8.0, 3.0, 2.0  # times the mean change from slot to slot
_BEYOND_HABIT = 1.25
_MOST_JUNK = 2  # slots


def largest_plausible(scale: Scale) -> float:
    """A value beyond this, in either direction, is refused."""
    if scale.size is None:
        return _BLIND_LIMIT if scale.is_trained else _LARGEST
    return min((HEADROOM if scale.is_seeded else _LEARNED_HEADROOM) * scale.size, _LARGEST)


def junk_in_hindsight(values: Floats, interval: int) -> list[int]:
    """The places of a slot or two that dwarf all the others, among values that came before there was a scale.

    The newest is never one, since the load may just have been switched on.
    """
    known = np.flatnonzero(~np.isnan(values))
    places = known[np.argsort(-np.abs(values[known]))]
    headroom = HEADROOM if len(known) * interval >= DAY else _LEARNED_HEADROOM
    for count in range(min(_MOST_JUNK, len(known) // 3), 0, -1):
        least, next_largest = np.abs(values[places[count - 1 : count + 1]])
        if least > headroom * next_largest > 0 and known[-1] not in places[:count]:
            return [int(place) for place in places[:count]]
    return []


class Doubt(NamedTuple):
    """A reading that jumped, and the slot that it is in."""

    time: float
    value: float
    slot: int


class Judge:
    """`admits` comes first, and sees every reading. `weigh` then sees those that are the newest, in order."""

    def __init__(self, interval: int, scale: Scale) -> None:
        self._interval, self._scale = interval, scale
        self.run = 0
        """How many readings in a row have been refused."""
        self.began = self._ended = 0.0
        self._largest = 0.0  # of the values in the run
        self._probation = 0  # plausible values still to be refused
        self.believed = Reading(0.0, 0.0)
        """The newest reading that is."""
        self.doubt: Doubt | None = None

    @property
    def in_run(self) -> bool:
        return self.run >= _SHORTEST_RUN

    def admits(self, reading: Reading, is_newest: bool) -> bool:
        """Only the newest reading says how the source is now; a late one is just checked for size."""
        time, size = reading.time, abs(reading.value)
        is_plausible = size <= largest_plausible(self._scale)
        if not is_newest:
            return is_plausible
        is_new_load = self._is_new_load(time, size)
        if is_plausible and (is_new_load or not (self.in_run and self._continues_run(size))):
            self.run, self._largest, self._probation = 0, 0.0, 0
            return True
        if is_new_load:
            return True
        self._follow_run(size)
        if not self.run:
            self.began = time
        if not self.run or time != self._ended:
            self.run, self._ended = self.run + 1, time
        return False

    def weigh(self, reading: Reading, slot: int) -> int | None:
        """Believe or doubt a reading. Returns the slot of the one before, if this shows it to have been a glitch."""
        doubt, self.doubt, glitch, confirmed = self.doubt, None, None, 0.0
        if doubt and abs(reading.value - self.believed.value) < abs(reading.value - doubt.value):
            glitch = doubt.slot
        elif doubt:  # the rest of a step may come with this reading
            confirmed, self.believed = abs(doubt.value - self.believed.value), Reading(doubt.time, doubt.value)
        if abs(reading.value - self.believed.value) > confirmed and self._is_unheard_of(reading):
            self.doubt = Doubt(*reading, slot)
        else:
            self.believed = reading
        return glitch

    def snapshot(self) -> dict[str, Any]:
        run = [self.run, self.began, self._ended, self._largest, self._probation]
        return {"run": run if self.run else None, "believed": self.believed, "doubt": self.doubt}

    def restore(self, state: dict[str, Any]) -> None:
        self.run, self.began, self._ended, self._largest, self._probation = state["run"] or (0, 0.0, 0.0, 0.0, 0)
        self.believed, self.doubt = Reading(*state["believed"]), state["doubt"] and Doubt(*state["doubt"])

    def _is_unheard_of(self, reading: Reading) -> bool:
        """A load wanders further in a gap. One reading of many must be further out to shift its slot's mean."""
        scale, jump = self._scale, abs(reading.value - self.believed.value)
        usual, slots = scale.persistence_mae[0], abs(reading.time - self.believed.time) / self._interval
        if not (scale.is_settled and self.believed.time):
            return False
        limit = max(_JUMP * usual, _BEYOND_HABIT * scale.jump)
        if reading.value == 0 and not scale.stops_at_zero:  # what a meter sends while it starts
            limit = _DROP * usual
        return jump > limit * math.sqrt(max(slots, 1)) and jump * slots > _SHIFT * usual

    def _is_new_load(self, time: float, size: float) -> bool:
        """A scale with no training may be that of a feeder that was off, so it yields to a day of values that move."""
        has_lasted = self.in_run and time - self.began >= DAY
        return has_lasted and not self._scale.is_seeded and self._largest != size <= _LARGEST

    def _continues_run(self, size: float) -> bool:
        """When kW has become W, a load near zero still lands in range, so less is believed during a run."""
        return self._probation > 0 or size > _HEADROOM_IN_A_RUN * (self._scale.size or math.inf)

    def _follow_run(self, size: float) -> None:
        """A curve a thousand times too large that has come down by itself is about to pass through zero."""
        usual = self._scale.size or math.inf
        self._largest, large = max(self._largest, size), _UNIT_STEP / 4 * usual
        if size <= _HEADROOM_IN_A_RUN * usual:
            self._probation = max(self._probation - 1, 0)
        else:
            is_load = self._largest < _HEADROOM_IN_A_RUN * _UNIT_STEP * usual  # and no junk of any size
            self._probation = _PROBATION if is_load and size < large <= self._largest else 0
