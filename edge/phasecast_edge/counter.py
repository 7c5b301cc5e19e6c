"""A meter's running total of energy to mean power. The gateway and the history reader both go by these rules.

A step of the total is believed if it is in character: not a leap, and not a fall unless this counter runs both ways.
Any other step gives no power, and the next reading tells what it was. If that one is back where the total left off,
it was a glitch. If it carries on from the new level, the counter was reset or the meter replaced.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from phasecast_edge.grid import DAY, HOUR, MINUTE

LEAST_COVER = 0.5
"""The share of a slot that rises must cover for it to have a value."""

DAILY_HOURS = 25
"""A counter that is cleared every night holds at most this many hours of its highest power."""

_LEAP = 20.0  # times the pace
_WRAP = 3.0  # a roll-over must fit far better, or a reset would pass for one
_SHORTEST = 15 * MINUTE  # a coarse counter that is read often stands still and then ticks, which is no leap
_BINARY_ENDS = tuple(2**bits / 10**decimals for bits in (16, 24, 31, 32) for decimals in range(4))


class Rise(NamedTuple):
    """The mean power from `start` to `end`, in the total's unit per hour."""

    start: float
    end: float
    power: float


def longest_rise(interval: int, max_hold: float = 0.0) -> float:
    """Seconds. Over a longer gap the total does not tell when the energy flowed, so those slots are holes."""
    return max(1.5 * interval, max_hold)


@dataclass(slots=True)
class Register:
    """One counter. The fields are all of its state, and fit in JSON.

    `pace` is the highest power known, or 0; `reverses` whether it is a net total that falls on export; and `is_daily`
    whether it is cleared every night. All three are learned, and may be given beforehand. `left` is the time and total
    before a step that is still in doubt, and `doubted` that step's power.
    """

    pace: float = 0.0
    reverses: bool = False
    is_daily: bool = False
    time: float | None = None
    total: float = 0.0
    left: tuple[float, float] | None = None
    doubted: float = 0.0

    def add(self, time: float, total: float) -> Rise | None:
        """The rise that a later reading ends; None for the first, and for one that is in doubt."""
        start, before = self.time, self.total
        self.time, self.total = time, total
        if start is None:
            return None
        if self.left:
            return self._settle(self.left, start, before, time)
        if 0 <= total - before <= self.pace * (time - start) / HOUR:  # nearly every step, and quickly
            return Rise(start, time, (total - before) * HOUR / (time - start))
        return self._judge(start, before, time)

    def _judge(self, start: float, before: float, time: float) -> Rise | None:
        energy = self.total - before
        if energy < 0 and (wrapped := self._wrapped(before, time - start)) is not None:
            energy = wrapped
        elif not self._is_in_character(before, time - start):
            self.left, self.doubted = (start, before), energy * HOUR / (time - start)
            return None
        self.pace = max(self.pace, abs(energy) * HOUR / max(time - start, _SHORTEST))
        return Rise(start, time, energy * HOUR / (time - start))

    def _settle(self, left: tuple[float, float], start: float, before: float, time: float) -> Rise | None:
        (left_at, old), energy = left, self.total - before
        if abs(self.total - old) < abs(energy) and self._is_in_character(old, time - left_at):
            self.left = None
            return self._judge(left_at, old, time)
        low, high = sorted((old, self.total))
        is_routine = self.is_daily and not self._is_lifelong(high)
        if energy == 0 and self.pace and _is_cleared(high, low) and not is_routine and time - left_at < DAY:
            return None  # a meter that is out of reach is often logged as 0, or as a code, for hours
        self.is_daily = self.is_daily or (energy > 0 and _is_cleared(old, before) and not self._is_lifelong(old))
        self.left, power = None, energy * HOUR / (time - start)
        if 1 / _LEAP < power / self.doubted < _LEAP and not _is_cleared(before, self.total):  # twice is the load
            self.pace = max(self.pace, min(abs(power), abs(self.doubted)))
            self.reverses = self.reverses or power < 0
        return self._judge(start, before, time)

    def _is_in_character(self, before: float, seconds: float) -> bool:
        energy = self.total - before
        if energy < 0 and (not self.reverses or _is_cleared(before, self.total)):
            return False
        return abs(energy) <= self._most(_LEAP, seconds) if self.pace else before != 0 or energy == 0

    def _wrapped(self, before: float, seconds: float) -> float | None:
        """The energy, if the total passed the end of its dial or its register and began again."""
        if not (0 < self.total < before and self._is_lifelong(before)):
            return None
        ends = (10.0 ** math.floor(math.log10(before) + 1), *_BINARY_ENDS)
        fitting = [end - before + self.total for end in ends if end > before]
        fitting = [energy for energy in fitting if energy <= self._most(_WRAP, seconds)]
        return fitting[0] if len(fitting) == 1 else None

    def _is_lifelong(self, total: float) -> bool:
        """Whether it holds more than a counter could that is cleared every night."""
        return total > self.pace * DAILY_HOURS

    def _most(self, factor: float, seconds: float) -> float:
        return factor * self.pace * max(seconds, _SHORTEST) / HOUR


def _is_cleared(before: float, total: float) -> bool:
    return 0 <= total < before / 4
