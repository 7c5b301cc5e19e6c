"""The judge of a stamp, when neither the source's clock nor the gateway's can be trusted."""

from collections import Counter, deque
from typing import Any, NamedTuple

from phasecast_edge.core.events import Now, Reading
from phasecast_edge.grid import DAY, MINUTE, spoken

EARLIEST, LATEST = 946_684_800, 7_258_118_400  # the years 2000 and 2200
CONFIRMATIONS = 3
"""Readings that must agree before a jump in time is followed."""
_FAR_BEHIND = 180 * DAY
_MOST_ASIDE, _MOST_BEHIND = 16, 2048
_STEADY = 6  # like steps that make a source regular
_LATENCY = 10 * MINUTE  # what a stamp may be off the gateway's clock before that is worth a word


class Verdict(NamedTuple):
    """Readings to use now, in order. With `rewind`, time has gone back and the first of them is the new present."""

    readings: list[Reading]
    rewind: bool = False


class _Step(NamedTuple):
    """From one stamp to the next, and the seconds between their arrivals."""

    seconds: float
    waited: float

    @property
    def is_paced(self) -> bool:
        """As live telemetry is, and no history that is played or back-filled."""
        return self.seconds / 2 <= self.waited <= 2 * self.seconds


class Timeline:
    """Follows the source's clock through gaps and steps, and is not led away by one wild stamp.

    A stamp further ahead than the wall clock or the time since the last one vouches for is set aside until later
    readings confirm it. Stamps behind are late readings, unless nothing else comes and they keep pace with real time:
    then the source's clock was set back. They need not keep pace if the present is in doubt.
    """

    def __init__(self, interval: int, counters: Counter[str]) -> None:
        self._interval, self._counters = interval, counters
        self._tolerance = max(2 * interval, 15 * MINUTE)
        self.newest = 0.0
        self._arrived: Now | None = None  # when the newest stamp came, unless that was before a restart
        self._steps: deque[_Step] = deque(maxlen=_STEADY)  # the last ones
        self._is_live: bool | None = None  # whether that stamp agreed with the wall clock
        self._is_lone = False  # whether it came out of the blue, and nothing has followed it yet
        self._aside: list[Reading] = []
        self._behind: list[Reading] = []  # all since the last new stamp, if they may be a clock set back
        self._marks: list[tuple[float, float]] = []  # about one of those an interval: its stamp and its arrival
        self._skew = 0.0  # how far a live source's clock is ahead of the gateway's, unless they agree well enough

    @property
    def is_turning_back(self) -> bool:
        """Whether past stamps are coming at the pace of a live source."""
        return len(self._marks) > 1

    @property
    def _is_paced(self) -> bool:
        return len(self._steps) > 1 and self._steps[-1].is_paced and self._steps[-2].is_paced

    def admit(self, reading: Reading, now: Now) -> Verdict:
        time = reading.time
        if not EARLIEST <= time < LATEST:
            self._counters["bad_time"] += 1
            return Verdict([])
        if time <= self.newest:
            return self._look_back(reading, now)
        if not self.newest:
            return self._follow([reading], now, is_lone=time - now.wall > self._tolerance)
        slack = self._slack()
        is_leap = self._is_leap(time, now, slack)
        if is_leap and abs(time - now.wall) > min(slack, self._tolerance):
            return self._look_ahead(reading, now)
        # Among old data, a stamp of the present is either the start of live telemetry or a stray.
        return self._follow([reading], now, is_lone=is_leap and self._is_live is False)

    def faults(self) -> dict[str, str]:
        if not self._skew:
            return {}
        side = "ahead of" if self._skew > 0 else "behind"
        return {"clock_skew": f"its stamps are {spoken(abs(self._skew))} {side} the gateway's: check both clocks"}

    def snapshot(self) -> dict[str, Any]:
        state = {"newest": self.newest, "live": self._is_live, "lone": self._is_lone, "aside": list(self._aside)}
        return state | {"skew": self._skew}

    def restore(self, state: dict[str, Any]) -> None:
        self.newest, self._is_live, self._is_lone = state["newest"], state["live"], state["lone"]
        self._aside, self._skew = [Reading(*reading) for reading in state["aside"]], state.get("skew", 0.0)

    def _follow(self, readings: list[Reading], now: Now, rewind: bool = False, is_lone: bool = False) -> Verdict:
        aside, newest = self._aside, readings[-1].time
        if self._arrived and not rewind:
            self._steps.append(_Step(newest - self.newest, now.monotonic - self._arrived.monotonic))
        self._aside, self._behind, self._marks = [], [], []
        self.newest, self._arrived, ahead = newest, now, newest - now.wall
        self._is_live, self._is_lone = abs(ahead) <= self._tolerance, is_lone
        if -self._interval - _LATENCY <= ahead <= _LATENCY:  # a meter may stamp a mean with its start
            self._skew = 0.0
        elif self._is_paced:
            self._skew = round(ahead)
        overtaken = [reading for reading in aside if reading.time < newest and not rewind]
        if overtaken:
            self._counters["far_ahead"] -= len(overtaken)
        return Verdict(sorted(overtaken + readings) if overtaken else readings, rewind)

    def _slack(self) -> float:
        """How far a stamp may outrun the time since the last: little, if the source is live, or quick and regular."""
        seconds = [step.seconds for step in self._steps]
        if self._is_paced:
            return max(MINUTE, min(self._interval, seconds[-1]) / 2)
        if len(seconds) == _STEADY and max(seconds) < min(1.5 * min(seconds), self._interval / 8):
            return max(MINUTE, 6 * max(seconds))
        return self._tolerance if self._is_live else DAY

    def _is_leap(self, time: float, now: Now, slack: float) -> bool:
        if self._arrived:
            return time - self.newest - (now.monotonic - self._arrived.monotonic) > slack
        # After a restart, only the wall clock has kept time.
        return time - self.newest > DAY or bool(self._is_live and time - max(now.wall, self.newest) > slack)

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
        if self._keeps_behind(reading, now, in_doubt):
            return self._follow(self._behind, now, rewind=True)
        if behind > _FAR_BEHIND:
            self._counters["too_old"] += 1
            return Verdict([])
        return Verdict([reading])

    def _keeps_behind(self, reading: Reading, now: Now, at_any_pace: bool) -> bool:
        """A burst of back-filled history outruns real time, and starts the count afresh."""
        if self._marks:
            marked, arrived = self._marks[-1]
            step = _Step(reading.time - marked, now.monotonic - arrived)
            if 0 <= step.seconds < self._interval / 2:
                if reading.time > self._behind[-1].time and len(self._behind) < _MOST_BEHIND:
                    self._behind.append(reading)
                return False
            if not (0 < step.seconds <= DAY and (at_any_pace or step.is_paced)):
                self._behind, self._marks = [], []
        self._behind.append(reading)
        self._marks.append((reading.time, now.monotonic))
        return len(self._marks) >= CONFIRMATIONS
