"""One series' core and its stored history: bringing the one back from the other, and keeping them in step."""

from typing import Any

from phasecast_edge.core.events import LOAD, Changes, Message, Now, Slot
from phasecast_edge.core.holding import BLIP
from phasecast_edge.core.series import COUNTED_FOR_A_SLOT, SeriesCore
from phasecast_edge.grid import HOUR, MINUTE
from phasecast_edge.storage.queries import History, Queries
from phasecast_edge.throttle import log

PRUNE_EVERY = 6 * HOUR
"""Of the readings' own time."""
MOST_LAGGING, LONGEST_LAG = 5, 5 * MINUTE
"""In slots and in seconds. Where slots are short, storing a snapshot for only some of them spares the flash."""


class SeriesState:
    def __init__(self, core: SeriesCore) -> None:
        self.core = core
        self.history: int | None = None
        self.conflict: str | None = None
        """Why this series must not be stored, where that came to light only after it had started."""
        self.imported: int | None = None
        self.squeeze = core.bundle.spec.interval < 5 * MINUTE
        """Compression takes a little time, which pays only where slots are many."""
        self.events = -1
        """The sum of the core's counters when it was last saved."""
        self.lag = 0
        """How many slots in a row, up to `_origin`, have closed since the stored snapshot."""
        self.unsent = 0
        """How many of the newest messages are neither acknowledged nor stored, as `StoredOutbox` counts them."""
        self._origin = self._serial = self._pruned = self._followed = 0
        self._buffer, self._timeline = core.channels[LOAD].buffer, core.channels[LOAD].timeline
        self._stance = self._timeline.stance

    @property
    def has_leapt(self) -> bool:
        """Time went back, or past the whole buffer, so storage may hold slots that the buffer lacks."""
        followed, self._followed = self._followed, self._buffer.newest
        return bool(followed) and not 0 <= self._followed - followed <= self.core.memory

    @property
    def needs_pruning(self) -> bool:
        return abs(self._buffer.newest - self._pruned) >= PRUNE_EVERY

    @property
    def needs_snapshot(self) -> bool:
        """The lag is long enough, or a message of it has to be stored."""
        return self.unsent > 0 or self.lag >= MOST_LAGGING or self.lag * self._buffer.interval >= LONGEST_LAG

    def is_like(self, other: "SeriesState") -> bool:
        ours, theirs = self.core.bundle.spec, other.core.bundle.spec
        return (ours.interval, ours.unit) == (theirs.interval, theirs.unit)

    def note(self, changes: Changes) -> bool:
        """Add changes to the lag, and tell whether they call for a whole snapshot.

        They do not if the next slots closed and gave only their forecasts. Any other slot changes what those read.
        """
        if not changes.messages:
            return bool(self.lag and changes.slots)
        is_plain = len(changes.slots) == len(changes.messages)
        for (_, slot), message in zip(changes.slots, changes.messages, strict=False):
            is_plain &= message.kind == "forecast" and slot.end == self._origin + self._buffer.interval
            self._origin, self.lag = slot.end, self.lag + 1
        return not is_plain

    def may_lag(self) -> bool:
        """Not once the clock is set back, nor while the readings are in doubt."""
        return not self.lag or (self._buffer.newest == self._origin and not self.core.has_doubts)

    def is_told_by(self, channel: str, slot: Slot) -> bool:
        """Whether a restart could work the progress out from this slot: nothing has happened but its one reading."""
        return (
            channel == LOAD
            and slot.readings == 1
            and slot.last == slot.end
            and self.unsent == 1  # a restart sends only the last such slot's forecast again
            and self.core.counters.total() == self.events + len(COUNTED_FOR_A_SLOT)
            and self._timeline.stance == self._stance
            and not self.core.is_holding
        )

    def resume(self, store: Queries, now: Now) -> list[Message]:
        """Carry on from the last save. Returns the messages that a kill may have kept from the broker."""
        messages = []
        if history := self._find(store):
            if state := store.state(history.id):
                self.core.restore(state, now)
                if not state["saved"] <= now.wall <= state["alive"] + BLIP:
                    self.core.interrupt(now)
                messages = self._redo(store, history, state)
            self.warm(store)
        return messages

    def warm(self, store: Queries, load_until: int = 0) -> None:
        """Fill the buffers up to the core's present, or an import's end. Slots of a clock since set back stay out."""
        if history := self._find(store):
            self.imported = history.imported
            for name, channel in self.core.channels.items():
                until = max(channel.slotter.closed, history.imported or 0) or store.newest(history.id, name)
                until = load_until if load_until and name == LOAD else until
                self.core.warm(store.slots(history.id, name, until - self.core.memory, until), name)
            self._followed = self._buffer.newest

    def claim(self, store: Queries) -> None:
        self.conflict = store.conflict(self.core.name, self.core.bundle.spec)
        self.history = None if self.conflict else store.claim(self.core.name, self.core.bundle.spec)
        if self.history and (state := store.state(self.history)):
            self._serial = max(self._serial, state["serial"])
        if self.history and not store.newest(self.history):  # a new database starts with what memory holds
            for channel in self.core.channels:
                for slot in buffered(self.core, channel):
                    store.put_slot(self.history, channel, slot, is_whole=True)

    def save(self, store: Queries, is_whole: bool, wall: float, alive: float) -> None:
        """`alive` is the latest that the daemon can have been running, if this proves to be its last save."""
        if is_whole:
            self.lag = 0
        if self.history:
            self._serial += 1
            self.events, self._stance = self.core.counters.total(), self._timeline.stance
            state = self.core.snapshot() if is_whole else self.core.progress()
            state |= {"serial": self._serial, "saved": int(wall), "alive": int(alive) + 1}
            if self.lag:
                state["lag"] = self._origin, self.lag, self.unsent
            store.put_state(self.history, state, is_whole, self.squeeze and is_whole)
            if self.imported:
                store.settle_import(self.history, self.imported)
                self.imported, self._pruned = None, 0

    def save_slot(self, slot: Slot, store: Queries) -> None:
        """In place of `save`, for a slot that the progress `is_told_by`."""
        self.events += len(COUNTED_FOR_A_SLOT)
        if self.history:
            store.put_after(self.history, self._serial, slot)

    def prune(self, store: Queries, retention: int) -> None:
        self._pruned = self._buffer.newest
        if self.history:
            store.prune(self.history, self._buffer.interval, self._pruned, max(retention, self.core.memory))

    def _redo(self, store: Queries, history: History, state: dict[str, Any]) -> list[Message]:
        """Bring the snapshot up to date. No alert of these slots can have been stored, or it would not lag."""
        slots, unsent = _since_snapshot(store, history, state)
        if not slots:
            return []
        self.warm(store, load_until=slots[0].end - history.interval)
        messages, sent = [], slots[-1].end - unsent * history.interval
        for slot in slots:
            try:
                messages += [message for message in self.core.redo(slot) if slot.end > sent or message.kind == "alert"]
            except Exception:  # it would otherwise stop every series at every start
                self.core.counters["internal_error"] += 1
                log.exception("%s: internal error; please report it", self.core.name)
        return messages

    def _find(self, store: Queries) -> History | None:
        history = store.history(self.core.name)
        return history if history and history.suits(self.core.bundle.spec) else None


def _since_snapshot(store: Queries, history: History, state: dict[str, Any]) -> tuple[list[Slot], int]:
    """The slots that it lags by, and for how many of the last the broker may lack the forecast."""
    slots, unsent = [], 0
    if "lag" in state:
        origin, lag, unsent = state["lag"]
        slots = list(store.slots(history.id, LOAD, origin - lag * history.interval, origin))
    later = store.slots_after(history.id, state)
    return slots + later, 1 if later else unsent


def buffered(core: SeriesCore, channel: str) -> list[Slot]:
    buffer = core.channels[channel].buffer
    return [slot for end in range(buffer.oldest, buffer.newest + 1, buffer.interval) if (slot := buffer.get(end))]
