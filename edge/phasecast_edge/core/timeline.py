"""Which stamps to believe, when neither the source's clock nor the gateway's can be trusted."""

from collections import Counter
from typing import Any, NamedTuple

from phasecast_edge.core.events import Now, Reading
from phasecast_edge.grid import DAY, MINUTE

EARLIEST, LATEST = 946_684_800, 7_258_118_400  # the years 2000 and 2200
CONFIRMATIONS = 3
"""Readings that must agree before a jump in time is followed."""
_FAR_BEHIND = 180 * DAY
_MOST_ASIDE = 16


class Verdict(NamedTuple):
    """Readings to use now, in order. With `rewind`, time has gone back and the first of them is the new present."""

    readings: list[Reading]
    rewind: bool = False


class Timeline:
    """Follows the source's clock through gaps and steps, and is not led away by one wild stamp.

    A stamp far ahead of the last, which neither the wall clock nor the time since the last vouches for, is set
    aside until later readings confirm it. Stamps behind are late readings, unless nothing else comes and they keep
    pace with real time: then the source's clock was set back. They need not keep pace if the present is in doubt.
    """

    def __init__(self, interval: int, counters: Counter[str]) -> None:
        self._interval, self._counters = interval, counters
        self._tolerance = max(2 * interval, 15 * MINUTE)
        self.newest = 0.0
        self._offset: float | None = None  # the newest stamp less the monotonic clock when it came
        self._is_live: bool | None = None  # whether that stamp agreed with the wall clock
        self._is_lone = False  # whether it came out of the blue, and nothing has followed it yet
        self._aside: list[Reading] = []
        self._behind: list[tuple[Reading, float]] = []

    def admit(self, reading: Reading, now: Now) -> Verdict:
        time = reading.time
        if not EARLIEST <= time < LATEST:
            self._counters["bad_time"] += 1
            return Verdict([])
        if time <= self.newest:
            return self._look_back(reading, now)
        if time - self.newest <= self._tolerance:
            return self._follow([reading], now)
        if not self.newest:
            return self._follow([reading], now, is_lone=time - now.wall > self._tolerance)
        is_leap = self._is_leap(time, now)
        if is_leap and abs(time - now.wall) > self._tolerance:
            return self._look_ahead(reading, now)
        # Among old data, a stamp of the present is either the start of live telemetry or a stray.
        return self._follow([reading], now, is_lone=is_leap and self._is_live is False)

    def snapshot(self) -> dict[str, Any]:
        return {"newest": self.newest, "live": self._is_live, "lone": self._is_lone, "aside": list(self._aside)}

    def restore(self, state: dict[str, Any]) -> None:
        self.newest, self._is_live, self._is_lone = state["newest"], state["live"], state["lone"]
        self._aside = [Reading(*reading) for reading in state["aside"]]

    def _follow(self, readings: list[Reading], now: Now, rewind: bool = False, is_lone: bool = False) -> Verdict:
        aside, self._aside, self._behind = self._aside, [], []
        self.newest = newest = readings[-1].time
        self._offset, self._is_live = newest - now.monotonic, abs(newest - now.wall) <= self._tolerance
        self._is_lone = is_lone
        overtaken = [reading for reading in aside if reading.time < newest and not rewind]
        if overtaken:
            self._counters["far_ahead"] -= len(overtaken)
        return Verdict(sorted(overtaken + readings) if overtaken else readings, rewind)

    def _is_leap(self, time: float, now: Now) -> bool:
        """Whether a stamp is further on than the time since the last one explains."""
        if self._offset is None:  # after a restart, only the wall clock has kept time
            return time - self.newest > DAY or bool(
                self._is_live and time - max(now.wall, self.newest) > self._tolerance
            )
        return time - now.monotonic - self._offset > (self._tolerance if self._is_live else DAY)

    def _look_ahead(self, reading: Reading, now: Now) -> Verdict:
        if any(reading.time == other.time for other in self._aside):
            self._counters["duplicate"] += 1
            return Verdict([])
        if sum(0 < reading.time - other.time <= DAY for other in self._aside) + 1 >= CONFIRMATIONS:
            return self._follow([reading], now)
        self._aside = [*self._aside[1 - _MOST_ASIDE :], reading]
        self._counters["far_ahead"] += 1
        return Verdict([])

    def _look_back(self, reading: Reading, now: Now) -> Verdict:
        behind = self.newest - reading.time
        in_doubt = (self._is_lone and behind > DAY) or (behind > _FAR_BEHIND and not self._is_live)
        if behind > self._tolerance and self._keeps_behind(reading, now, in_doubt):
            return self._follow([earlier for earlier, _ in self._behind] if in_doubt else [reading], now, rewind=True)
        if behind > _FAR_BEHIND:
            self._counters["too_old"] += 1
            return Verdict([])
        return Verdict([reading])

    def _keeps_behind(self, reading: Reading, now: Now, at_any_pace: bool) -> bool:
        """Note about one reading an interval; a burst of back-filled history outruns real time and starts afresh."""
        if self._behind:
            last, arrived = self._behind[-1]
            step, waited = reading.time - last.time, now.monotonic - arrived
            if 0 <= step < self._interval / 2:
                return False
            if not (0 < step <= DAY and (at_any_pace or step / 2 <= waited <= 2 * step)):
                self._behind = []
        self._behind.append((reading, now.monotonic))
        return len(self._behind) >= CONFIRMATIONS
