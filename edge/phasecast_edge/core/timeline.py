"""Which stamps to believe, when neither the source's clock nor the gateway's can be trusted."""

from collections import Counter
from typing import Any, NamedTuple

from phasecast_edge.core.events import Now, Reading
from phasecast_edge.grid import DAY, MINUTE

EARLIEST, LATEST = 946_684_800, 7_258_118_400  # the years 2000 and 2200
CONFIRMATIONS = 3
"""Readings that must agree before a jump in time is followed."""
_FAR_BEHIND = 180 * DAY


class Verdict(NamedTuple):
    """Readings to use now, in order. With `rewind`, time has gone back and the first of them is the new present."""

    readings: list[Reading]
    rewind: bool = False


class Timeline:
    """Follows the source's clock through gaps and steps, and is not led away by one wild stamp.

    A stamp far ahead of the last, which neither the wall clock nor the time since the last vouches for, is set
    aside until later readings confirm it. Stamps behind are late readings, unless nothing else comes and they keep
    pace with real time or are months behind: then the source's clock was set back.
    """

    def __init__(self, interval: int, counters: Counter[str]) -> None:
        self._interval, self._counters = interval, counters
        self._tolerance = max(2 * interval, 15 * MINUTE)
        self.newest = 0.0
        self._arrived: Now | None = None
        self._aside: list[Reading] = []
        self._behind: list[tuple[Reading, float]] = []

    def admit(self, reading: Reading, now: Now) -> Verdict:
        if not EARLIEST <= reading.time < LATEST:
            self._counters["bad_time"] += 1
            return Verdict([])
        if reading.time <= self.newest:
            return self._look_back(reading, now)
        if self.newest and reading.time - self.newest > self._tolerance and self._is_leap(reading.time, now):
            return self._look_ahead(reading, now)
        return self._follow([reading], now)

    def snapshot(self) -> dict[str, Any]:
        return {"newest": self.newest, "aside": list(self._aside)}

    def restore(self, state: dict[str, Any]) -> None:
        self.newest, self._aside = state["newest"], [Reading(*reading) for reading in state["aside"]]

    def _follow(self, readings: list[Reading], now: Now, rewind: bool = False) -> Verdict:
        aside, self._aside, self._behind = self._aside, [], []
        self.newest, self._arrived = readings[-1].time, now
        overtaken = [reading for reading in aside if reading.time < self.newest and not rewind]
        if overtaken:
            self._counters["far_ahead"] -= len(overtaken)
        return Verdict(sorted(overtaken + readings) if overtaken else readings, rewind)

    def _is_leap(self, time: float, now: Now) -> bool:
        if abs(time - now.wall) <= self._tolerance:
            return False
        if self._arrived is None:
            return time - self.newest > DAY
        was_live = abs(self.newest - self._arrived.wall) <= self._tolerance
        unexplained = time - self.newest - (now.monotonic - self._arrived.monotonic)
        return unexplained > (self._tolerance if was_live else DAY)

    def _look_ahead(self, reading: Reading, now: Now) -> Verdict:
        if self._aside and not 0 <= reading.time - self._aside[-1].time <= DAY:
            self._aside = []
        if self._aside and reading.time == self._aside[-1].time:
            self._counters["duplicate"] += 1
            return Verdict([])
        if len(self._aside) + 1 >= CONFIRMATIONS:
            return self._follow([reading], now)
        self._aside.append(reading)
        self._counters["far_ahead"] += 1
        return Verdict([])

    def _look_back(self, reading: Reading, now: Now) -> Verdict:
        far = self.newest - reading.time > _FAR_BEHIND
        if self.newest - reading.time > self._tolerance and self._keeps_behind(reading, now, far):
            return self._follow([earlier for earlier, _ in self._behind] if far else [reading], now, rewind=True)
        if far:
            self._counters["too_old"] += 1
            return Verdict([])
        return Verdict([reading])

    def _keeps_behind(self, reading: Reading, now: Now, far: bool) -> bool:
        """Note one reading an interval; a burst of back-filled history outruns real time and starts afresh."""
        if self._behind:
            last, arrived = self._behind[-1]
            step, waited = reading.time - last.time, now.monotonic - arrived
            if 0 <= step < self._interval / 2:
                return False
            if not (0 < step <= DAY and (far or step / 2 <= waited <= 2 * step)):
                self._behind = []
        self._behind.append((reading, now.monotonic))
        return len(self._behind) >= CONFIRMATIONS
