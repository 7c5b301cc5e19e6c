"""One series' core and its stored history: bringing the one back from the other, and keeping them in step."""

from phasecast_edge.core import inflections
from phasecast_edge.core.alerts import Alert, Announcer
from phasecast_edge.core.events import LOAD, Message, Now, Slot
from phasecast_edge.core.holding import BLIP
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.grid import HOUR
from phasecast_edge.storage import old_formats
from phasecast_edge.storage.database import FORMAT_VERSION
from phasecast_edge.storage.queries import History, Queries, State, units_agree

PRUNE_EVERY = 6 * HOUR
"""Of the readings' own time."""


def stored_state(store: Queries, history: History) -> State | None:
    """The last snapshot, with any later progress laid over it."""
    if (snapshot := store.snapshot(history.id)) is None:
        return None
    if "format" not in snapshot:
        return old_formats.upgrade(store, history, snapshot)
    progress = store.progress().get(history.id)
    return snapshot | progress if progress and progress["serial"] > snapshot["serial"] else snapshot


class SeriesState:
    def __init__(self, core: SeriesCore) -> None:
        self.core = core
        self.history: int | None = None
        self.conflict: str | None = None
        """Why this series must not be stored, where that came to light only after it had started."""
        self.was_read = False
        """Whether the core has met its stored state, or found that there is none. Until then it must not be saved."""
        self._imported: int | None = None
        self._unit = core.bundle.spec.unit
        self._counted = -1  # the sum of the core's counters when it was last saved
        self._serial = self._pruned = 0
        self._buffer = core.channels[LOAD].buffer

    @property
    def has_progressed(self) -> bool:
        """Since the last save. Every reading is counted, and a held value lasts longer by the second."""
        return self.core.is_holding or self._counted != self.core.counters.total()

    @property
    def needs_pruning(self) -> bool:
        return abs(self._buffer.newest - self._pruned) >= PRUNE_EVERY

    def can_follow(self, old: "SeriesState", history: History | None) -> bool:
        """Whether this core carries on the same slots as the one it replaces. `history` is the one for its bundle."""
        if history and old.history:
            return history.id == old.history
        return self._buffer.interval == old._buffer.interval and units_agree(self._unit, old._unit)

    def resume(self, store: Queries, now: Now) -> list[Message]:
        """Carry on from the last save. Returns messages that are not in the stored outbox and must go out.

        The core may have been running already, if storage could not be read at its start.
        """
        messages = []
        if (history := self.find(store)) and (state := stored_state(store, history)):
            learned, status = store.learned(history.id), self.core.status()
            if status["origin"] or status["open_alerts"]:
                messages = self._inherit(state, now, learned)
            elif self.core.counters["readings"]:
                self.core.restore(state | {"channels": {}}, now, learned)
            else:
                self.core.restore(state, now, learned)
                if not state["saved"] <= now.wall <= state["alive"] + BLIP:
                    self.core.interrupt(now)
                if state.get(old_formats.LAGGING):
                    messages = old_formats.catch_up(self.core, store, history, state, now)
        self.was_read = True
        return messages

    def take_over(self, old: "SeriesState", now: Now) -> None:
        """Carry on from a core in memory. Its slots follow with `warm_from`."""
        self._unit, self.was_read = self._unit or old._unit, old.was_read
        self.core.restore(old.core.snapshot(), now, old.core.learned())

    def warm_from(self, old: "SeriesState") -> None:
        for channel in old.core.channels:
            self.core.warm(old._buffered(channel), channel)

    def warm(self, store: Queries) -> None:
        """Fill the buffers up to the core's present, or an import's end. Slots of a clock since set back stay out."""
        if history := self.find(store):
            self._imported = history.imported
            for name, channel in self.core.channels.items():
                until = max(channel.slotter.closed, history.imported or 0) or store.newest(history.id, name)
                self.core.warm(store.slots(history.id, name, until - self.core.memory, until), name)

    def recall(self, store: Queries, channel: str, after: int, until: int) -> list[Slot]:
        return list(store.slots(history.id, channel, after, until)) if (history := self.find(store)) else []

    def find(self, store: Queries) -> History | None:
        return store.history_for(self.core.name, self.core.bundle.spec)

    def claim(self, store: Queries) -> None:
        """Take a history to store in. A new one, as in a new database, starts with what memory holds."""
        self.conflict = store.conflict(self.core.name, self.core.bundle.spec)
        if self.conflict:
            return
        self.history = store.claim(self.core.name, self.core.bundle.spec)
        for state in filter(None, (store.snapshot(self.history), store.progress().get(self.history))):
            self._serial = max(self._serial, state["serial"])
        if not store.newest(self.history):
            for channel in self.core.channels:
                for slot in self._buffered(channel):
                    store.put_slot(self.history, channel, slot, is_whole=True)
            for name, learned in self.core.learned().items():
                store.put_learned(self.history, name, learned)

    def save_snapshot(self, store: Queries, wall: float, alive: float) -> None:
        if self.history:
            snapshot = self._stamped(self.core.snapshot(), wall, alive)
            store.put_snapshot(self.history, snapshot | {"format": FORMAT_VERSION})
            if self._imported:
                store.settle_import(self.history, self._imported)
                self._imported, self._pruned = None, 0

    def progress(self, wall: float, alive: float) -> State:
        """For the caller to save, together with that of the other series."""
        return self._stamped(self.core.progress(), wall, alive)

    def prune(self, store: Queries, retention: int) -> None:
        self._pruned = self._buffer.newest
        if self.history:
            store.prune(self.history, self._buffer.interval, self._pruned, max(retention, self.core.memory))

    def _inherit(self, stored: State, now: Now, learned: dict[str, bytes]) -> list[Message]:
        """The core knows the present better, and has raised its own alerts, so the stored ones end here."""
        own, alerts = self.core.snapshot(), Announcer(self.core.name)
        outlook = own["outlook"] | {"scores": stored["outlook"]["scores"]}
        self.core.restore(own | {"channels": {}, "counters": stored["counters"], "outlook": outlook}, now, learned)
        standing = {Alert(*alert)[:3] for alert in own["alerts"]}
        alerts.open = [Alert(*alert) for alert in stored["alerts"] if tuple(alert[:3]) not in standing]
        for alert in list(alerts.open):
            origin = max(self._buffer.newest, alert.raised)
            alerts.end(alert, "cancelled" if alert.type == inflections.TYPE else "cleared", origin)
        return alerts.outbox

    def _stamped(self, state: State, wall: float, alive: float) -> State:
        """`alive` is the latest that the daemon can have been running, if this proves to be its last save."""
        self._serial += 1
        self._counted = self.core.counters.total()
        return state | {"serial": self._serial, "saved": int(wall), "alive": int(alive) + 1}

    def _buffered(self, channel: str) -> list[Slot]:
        buffer = self.core.channels[channel].buffer
        return [slot for end in range(buffer.oldest, buffer.newest + 1, buffer.interval) if (slot := buffer.get(end))]
