"""What is wrong with a series' telemetry: its `data` alerts, and the slots that models must read as holes."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.core.alerts import Alert, Announcer
from phasecast_edge.core.buffer import Buffer
from phasecast_edge.core.events import Now, Reading, Slot
from phasecast_edge.core.flatness import DEAD, STUCK, Flatness
from phasecast_edge.core.likeness import FLIPPED, NEW_NORMAL, RESCALED, Likeness
from phasecast_edge.core.plausibility import Judge, junk_in_hindsight
from phasecast_edge.core.scale import Scale
from phasecast_edge.core.settings import Settings
from phasecast_edge.core.timeline import LATEST
from phasecast_edge.grid import MINUTE, slot_end

TYPE = "data"
SILENCE, IMPLAUSIBLE, DOUBTED = "silence", "implausible", "doubted"
NO_TRUTH = frozenset((STUCK, DEAD, DOUBTED))
"""Of the reasons that `observe` gives, those that say the slot may not be the load at all."""

_MISSED_SLOTS = 3


class DataWatch:
    """Each kind of alert is a condition: raised once when it has lasted, and cleared when it ends."""

    def __init__(
        self, interval: int, scale: Scale, settings: Settings, alerts: Announcer, counters: Counter[str]
    ) -> None:
        self._interval, self._scale, self._alerts, self._counters = interval, scale, alerts, counters
        self._judge, self._likeness = Judge(interval, scale), Likeness(interval, scale)
        self._weighs_slots = settings.mode != "mean"  # a held or chosen value counts for as much as its slot does
        self._new_flatness = partial(Flatness, interval, scale, holding=settings.mode == "hold")
        self._flatness = self._new_flatness()
        self._faulty: dict[int, int] = {}  # the first and last slot of each fault in the buffer
        self._judged = (LATEST, 0)  # the first and last slot that were looked at for faults
        self._missed = max(_MISSED_SLOTS * interval, MINUTE)
        self._patience = max(settings.max_hold, interval) if settings.mode == "hold" else self._missed
        self._grace = settings.grace
        self._waited = self._patience  # from the last sign of life to the deadline
        self._heard = 0.0  # the stamp of the last sign of life
        self._heard_at = math.inf  # on the monotonic clock
        self.deadline = -math.inf
        """When, on the monotonic clock, `expire` has something to do."""
        self.faults: dict[str, Alert] = {}
        """The open alerts by kind."""

    @property
    def undecided(self) -> int:
        """For how many seconds the newest slots have been flat, if that is no fault yet and may still prove one."""
        return self._flatness.undecided

    def admits(self, reading: Reading, now: Now, is_newest: bool) -> bool:
        """Whether a value is plausible. A run of others that outlasts a glitch raises an alert."""
        judge = self._judge
        if judge.admits(reading, is_newest):
            return True
        if is_newest and judge.in_run and reading.time - judge.began >= min(self._interval, MINUTE):
            self.hear(reading.time, now)
            self._raise(IMPLAUSIBLE, self._origin(reading.time), judge.began, reading.value)
        return False

    def follow(self, reading: Reading, now: Now) -> None:
        """Take an admitted reading whose stamp has become the newest, before any slot that it closes."""
        self.hear(reading.time, now)
        if not self._weighs_slots:
            self._weigh(reading)

    def hear(self, time: float, now: Now) -> None:
        """Note a sign of life. Repeats, back-fill and junk do not show that the meter is read."""
        self._heard, self._heard_at = time, now.monotonic
        self._waited, self.deadline = self._patience, now.monotonic + self._patience + self._grace
        if self.faults:
            self._clear(SILENCE, self._origin(time))

    def present(self, now: Now) -> int:
        """The slot that a silent source would have reached."""
        return self._origin(self._heard + max(now.monotonic - self._heard_at, 0))

    def interrupt(self, now: Now) -> None:
        """With no value held, silence is no longer normal."""
        if SILENCE not in self.faults and now.monotonic + self._missed < self.deadline < math.inf:
            self._waited -= self.deadline - (now.monotonic + self._missed)
            self.deadline = now.monotonic + self._missed

    def expire(self, now: Now) -> None:
        if self.deadline == -math.inf:  # the first tick after a start
            self._heard_at, self.deadline = now.monotonic, now.monotonic + self._patience + self._grace
            return
        self.deadline = math.inf
        began = self._heard or now.wall - self._patience - self._grace
        self._raise(SILENCE, self._origin(began + self._waited), began)

    def observe(self, slot: Slot) -> list[str]:
        """Judge a slot that has just closed, and return the reasons to doubt a forecast from it."""
        if self._weighs_slots:
            self._weigh(Reading(slot.end, slot.value))
        self._judged = min(self._judged[0], slot.end), slot.end
        doubt = self._judge.doubt
        reasons = [DOUBTED] if self._faulty.get(slot.end) == slot.end or (doubt and doubt.slot == slot.end) else []
        found = {self._flatness.follow(slot): self._flatness.began, self._unlikeness(slot): self._likeness.began}
        for kind in (STUCK, DEAD, RESCALED, FLIPPED):
            if kind in found:
                self._faulty[found[kind]] = slot.end
                self._raise(kind, slot.end, found[kind], slot.value)
                reasons.append(kind)
            else:
                self._clear(kind, slot.end)
        if not self._judge.run and IMPLAUSIBLE in self.faults and slot.end >= self.faults[IMPLAUSIBLE].raised:
            self._clear(IMPLAUSIBLE, slot.end)
        return reasons

    def reviewed(self, slots: Iterable[Slot]) -> Iterator[Slot]:
        """Pass on stored or imported slots, oldest first, noting the faults among them. They raise no alert.

        The scale has changed since a slot was first judged, and must not give it another verdict at a restart.
        """
        flatness, judge, (first, last) = self._new_flatness(), Judge(self._interval, self._scale), self._judged
        for slot in slots:
            if is_new := not first <= slot.end <= last:
                self._judged = min(self._judged[0], slot.end), max(self._judged[1], slot.end)
                if glitch := judge.weigh(Reading(slot.end, slot.value), slot.end):
                    self._faulty.setdefault(glitch, glitch)
            if (is_new or self._scale.is_seeded) and flatness.follow(slot):  # training's flat stretches stay the same
                self._faulty[flatness.began] = slot.end
            yield slot
        if judge.believed.time > self._judge.believed.time:
            self._judge.believed, self._judge.doubt = judge.believed, judge.doubt

    def finds_early_junk(self, buffer: Buffer) -> bool:
        """Until the scale has settled it can judge no reading, so slots are judged by those that came after them."""
        places = [] if self._scale.is_settled else junk_in_hindsight(self.believed(buffer), self._interval)
        for end in (buffer.oldest + place * self._interval for place in places):
            self._faulty.setdefault(end, end)
            self._counters["glitches"] += 1
        return bool(places)

    def believed(self, buffer: Buffer) -> Floats:
        """The buffer's values, with holes for every fault and doubt. It may be a view, so do not change it."""
        return self._without(buffer, buffer.newest)

    def readable(self, buffer: Buffer) -> Floats:
        """As `believed`, but a fault that is not over stays, since a forecast starts from a value."""
        return self._without(buffer, buffer.newest - 1)

    def snapshot(self) -> dict[str, Any]:
        return {
            "heard": self._heard,
            "judge": self._judge.snapshot(),
            "flat": self._flatness.snapshot(),
            "like": self._likeness.snapshot(),
            "faulty": list(self._faulty.items()),
            "judged": self._judged,
        }

    def restore(self, state: dict[str, Any]) -> None:
        """The announcer's open alerts must be restored first."""
        self._heard, self._faulty = state["heard"], dict(state["faulty"])
        self._flatness.restore(state["flat"])
        if "judge" in state:  # formats 1 to 3 have none of these
            self._judge.restore(state["judge"])
            self._likeness.restore(state["like"])
            self._judged = tuple(state["judged"])
        self.faults = {alert.kind: alert for alert in self._alerts.find(TYPE)}

    def _weigh(self, reading: Reading) -> None:
        if glitch := self._judge.weigh(reading, self._origin(reading.time)):
            self._faulty.setdefault(glitch, glitch)
            self._counters["glitches"] += 1
        if self._judge.doubt:
            self._counters[DOUBTED] += 1

    def _unlikeness(self, slot: Slot) -> str | None:
        fault = self._likeness.follow(slot)
        if fault and slot.end - self._likeness.began >= NEW_NORMAL:
            self._faulty.pop(self._likeness.began, None)
            self._scale.forget_habits(self._likeness.began)
            self._likeness.restore([])
            return None
        return fault

    def _without(self, buffer: Buffer, ended_by: int) -> Floats:
        values, doubt = buffer.values(), self._judge.doubt
        # Faults that have left the buffer are forgotten, so a longer one must look at those slots again.
        self._judged = max(self._judged[0], buffer.oldest), self._judged[1]
        if self._faulty or doubt:
            self._faulty = {first: last for first, last in self._faulty.items() if buffer.oldest <= last}
            values = values.copy()
            for first, last in [*self._faulty.items(), *([(doubt.slot, doubt.slot)] if doubt else [])]:
                if buffer.oldest <= last <= ended_by:
                    start, stop = ((end - buffer.oldest) // self._interval for end in (first, last))
                    values[max(start, 0) : stop + 1] = np.nan
        return values

    def rewind(self, time: float) -> None:
        """The source's clock was set back, so the slots from `time` on will be measured again."""
        self._faulty = {first: last for first, last in self._faulty.items() if last < time}
        self._judged = self._judged[0], min(self._judged[1], int(time))
        self._judge.doubt = None

    def _origin(self, time: float) -> int:
        return int(slot_end(time, self._interval))

    def _raise(self, kind: str, origin: int, began: float, value: float | None = None) -> None:
        if kind not in self.faults:
            self.faults[kind] = Alert(TYPE, kind, origin, int(began), value)
            self._alerts.announce(self.faults[kind])

    def _clear(self, kind: str, origin: int) -> None:
        if alert := self.faults.pop(kind, None):
            self._alerts.end(alert, "cleared", origin)
