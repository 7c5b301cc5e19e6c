"""What is stored, and when.

A step of a core is stored in one transaction: its slots, what it learned, the core's snapshot and its messages. The
steps of one turn of the loop share it. Publishing comes after that, and acknowledging last. So after a kill either the
broker delivers the readings again, or they are known for duplicates and their messages are in the stored outbox.

Readings that only add to an open slot are saved once a minute, and the database is then synced to the disk.
"""

from collections import deque
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.events import Changes, Message, Now, Slot
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.grid import DAY
from phasecast_edge.mqtt.outbox import Outbox
from phasecast_edge.storage.queries import Queries
from phasecast_edge.storage.recovery import RecoveringDatabase
from phasecast_edge.storage.series_state import SeriesState
from phasecast_edge.storage.stored_outbox import StoredOutbox
from phasecast_edge.throttle import log
from phasecast_edge.topics import Topics

SAVE_EVERY = 58.0
"""Seconds between saves of open slots, and between syncs. With the loop's tick, that is under a minute."""
MAX_UNSTORED = 50_000
"""Slots that wait in memory while storage fails."""


class _Unstored(NamedTuple):
    series: SeriesState
    channel: str
    slot: Slot
    is_whole: bool


class StateWriter:
    def __init__(self, database: RecoveringDatabase, outbox: Outbox, retention: int, topics: Topics) -> None:
        self.retention, self.topics = retention, topics
        stored = database.read(Queries.subscriptions)
        self._has_read_filters = stored is not None
        self.subscriptions = stored or frozenset()
        """The topic filters that the broker's session may hold."""
        self._database, self._outbox = database, StoredOutbox(outbox)
        self._series: dict[str, SeriesState] = {}
        # What waits for the next commit:
        self._due: set[SeriesState] = set()
        self._slots: deque[_Unstored] = deque()
        self._learned: dict[tuple[SeriesState, str], bytes] = {}
        self._filters_changed = False
        self._opening = self._outside_writes = -1
        self._save_at = 0.0
        database.read(partial(self._outbox.read, with_forecasts=True))

    @property
    def is_due(self) -> bool:
        """Whether something waits that must be committed before anything is published."""
        return bool(self._due)

    def conflict(self, name: str, spec: Spec) -> str | None:
        return self._database.read(lambda store: store.conflict(name, spec))

    def unstored(self) -> dict[str, str]:
        return {name: series.conflict for name, series in self._series.items() if series.conflict}

    def attach(self, core: SeriesCore, now: Now) -> None:
        """Start a core from storage, or from the one it replaces, which may hold what storage could not take."""
        old, series = self._series.get(core.name), SeriesState(core)
        self._series[core.name] = series
        core.recall = partial(self._recall, series)
        if old and series.can_follow(old, self._database.read(series.find)):
            series.take_over(old, now)
            self._database.read(series.warm)
            series.warm_from(old)
            self._hand_over(old, series)
        else:
            self._resume(series, now)
        self._due.add(series)

    def keep_only(self, names: Iterable[str]) -> None:
        self._series = {name: self._series[name] for name in names}
        self._due.intersection_update(self._series.values())

    def note_subscriptions(self, filters: frozenset[str]) -> None:
        if filters != self.subscriptions:
            self.subscriptions, self._filters_changed = filters, True

    def post(self, core: SeriesCore, changes: Changes) -> None:
        """Put a core's messages in the outbox, and its changes in the next commit."""
        series = self._series[core.name]
        for channel, slot in changes.slots:
            is_whole = series.was_read and slot.end >= core.channels[channel].buffer.oldest
            self._slots.append(_Unstored(series, channel, slot, is_whole))
        if series.was_read:
            self._learned |= {(series, name): learned for name, learned in changes.learned.items()}
        self._send(core.name, changes.messages)
        self._due.add(series)

    def commit(self, now: Now, is_last: bool = False) -> None:
        """If this fails, the changes wait for the next, and the outbox is then stored afresh."""
        self._database.mend()
        if self._database.is_writable and self._is_reopened:
            self._start_afresh(now)
        if self._database.write(partial(self._write, wall=now.wall, alive=now.wall + (0 if is_last else SAVE_EVERY))):
            self._opening, self._filters_changed = self._database.openings, False
            self._slots.clear()
            self._learned.clear()
            self._due.clear()
        self._outbox.forget_changes()
        while len(self._slots) > MAX_UNSTORED:
            self._slots.popleft()
            self._database.counters["slots_not_stored"] += 1

    def tick(self, now: Now) -> None:
        self._database.mend()
        if self._database.is_writable:
            self._take_imports()
        if self._due or self._outbox.has_stale_rows or self._filters_changed or self._is_reopened:
            self.commit(now)
        self._prune()
        if now.monotonic >= self._save_at:
            self._save_at = now.monotonic + SAVE_EVERY
            self._database.write(partial(self._write_progress, wall=now.wall))
            self._database.sync()

    def save(self, now: Now, is_last: bool = False) -> None:
        """Everything, open slots included, through to the disk."""
        self._due.update(series for series in self._series.values() if series.has_progressed)
        self.commit(now, is_last)
        self._prune()
        self._database.sync()

    @property
    def _is_reopened(self) -> bool:
        return self._opening != self._database.openings

    def _send(self, name: str, messages: list[Message]) -> None:
        for message in messages:
            self._outbox.post(self.topics.of(name, message.kind), message.encode(), retain=message.kind == "forecast")

    def _recall(self, series: SeriesState, channel: str, after: int, until: int) -> list[Slot]:
        return self._database.read(lambda store: series.recall(store, channel, after, until)) or []

    def _resume(self, series: SeriesState, now: Now) -> None:
        self._send(series.core.name, self._database.read(partial(series.resume, now=now)) or [])
        self._database.read(series.warm)

    def _hand_over(self, old: SeriesState, new: SeriesState) -> None:
        """What could not yet be stored for a core is now its successor's."""
        self._slots = deque(one._replace(series=new) if one.series is old else one for one in self._slots)
        self._learned = {(new if one is old else one, name): state for (one, name), state in self._learned.items()}

    def _take_imports(self) -> None:
        writes = self._database.read(Queries.outside_writes)
        if writes is not None and writes != self._outside_writes:
            self._outside_writes = writes
            for name in self._database.read(Queries.awaiting_import) or ():
                if series := self._series.get(name):
                    self._database.read(series.warm)
                    self._due.add(series)
                    log.info("%s: took imported history into the buffer", name)

    def _start_afresh(self, now: Now) -> None:
        """The database was just opened. It may be a new one, or one that could not be read before.

        A read that fails closes it again, so nothing is ever written over what was not read.
        """
        if not self._outbox.was_read:
            self._database.read(partial(self._outbox.read, with_forecasts=False))  # newer ones may have gone out
        for series in self._series.values():
            if not series.was_read:
                self._resume(series, now)
            series.history = None
        self._due.update(self._series.values())
        self._outside_writes = -1

    def _write(self, store: Queries, wall: float, alive: float) -> None:
        for series in sorted(self._due, key=lambda series: series.core.name):
            if series.history is None and not series.conflict:
                series.claim(store)
            series.save_snapshot(store, wall, alive)
        for series, channel, slot, is_whole in self._slots:
            if series.history:
                store.put_slot(series.history, channel, slot, is_whole, is_played=slot.end < wall - DAY)
        for (series, name), learned in self._learned.items():
            if series.history:
                store.put_learned(series.history, name, learned)
        if self._is_reopened:
            self._outbox.rewrite(store)
        else:
            self._outbox.update(store)
        if self._is_reopened or self._filters_changed:
            store.put_subscriptions(self.subscriptions.union(() if self._has_read_filters else store.subscriptions()))

    def _write_progress(self, store: Queries, wall: float) -> None:
        progress = {
            series.history: series.progress(wall, alive=wall + SAVE_EVERY)
            for series in self._series.values()
            if series.history and series.has_progressed
        }
        if progress:
            store.put_progress(progress)

    def _prune(self) -> None:
        def prune(store: Queries) -> None:
            for series in overgrown:
                series.prune(store, self.retention)

        if overgrown := [series for series in self._series.values() if series.needs_pruning]:
            self._database.write(prune)
