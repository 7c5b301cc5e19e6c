"""What is stored, and when.

A commit comes before publishing, which comes before acknowledging. So after a kill either the broker delivers the
readings again, or they are known for duplicates and their messages can be had from storage.

A full commit holds a turn's slots, the snapshots of the cores that made them, and their messages. Most forecasts wait
only for a brief one, of their slot and the series' progress, from which a restart can work the rest out again. The
snapshot then lags, until there is an alert to store or a tick finds that it `needs_snapshot`. Where the progress
`is_told_by` the slot, that lags too, and the commit is one statement.
"""

from collections import deque
from collections.abc import Callable, Iterable
from functools import partial

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.events import Changes, Message, Now, Slot
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.grid import MINUTE
from phasecast_edge.mqtt.outbox import Outbox
from phasecast_edge.storage.queries import Queries
from phasecast_edge.storage.recovery import RecoveringDatabase
from phasecast_edge.storage.series_state import SeriesState, buffered
from phasecast_edge.storage.stored_outbox import StoredOutbox
from phasecast_edge.throttle import log
from phasecast_edge.topics import Topics

SAVE_EVERY = 58.0
"""Seconds between saves of open slots, and between syncs. With the loop's tick, that is under a minute."""
MAX_UNSTORED = 50_000
"""Slots that wait in memory while storage fails."""


class StateWriter:
    def __init__(self, vault: RecoveringDatabase, outbox: Outbox, retention: int, topics: Topics) -> None:
        self.retention, self.topics = retention, topics
        self.subscriptions = vault.read(Queries.subscriptions) or frozenset()
        """The topic filters that the broker's session may hold."""
        self._vault, self._copy = vault, StoredOutbox(vault, outbox)
        self._kept: dict[str, SeriesState] = {}
        self._due: dict[SeriesState, bool] = {}  # and whether the whole snapshot is
        self._slots: deque[tuple[SeriesState, str, Slot, bool]] = deque()
        self._opening = self._outside_writes = -1
        self._filters_changed = False
        self._save_at = 0.0
        self._copy.read(with_forecasts=True)

    @property
    def is_due(self) -> bool:
        """Whether something waits that must be committed before anything is published."""
        return bool(self._due)

    def conflict(self, name: str, spec: Spec) -> str | None:
        return self._vault.read(lambda store: store.conflict(name, spec))

    def unstored(self) -> dict[str, str]:
        return {name: kept.conflict for name, kept in self._kept.items() if kept.conflict}

    def attach(self, core: SeriesCore, now: Now) -> None:
        """Start a core from storage, or from the one it replaces, which may hold what storage could not take."""
        old, kept = self._kept.get(core.name), SeriesState(core)
        self._kept[core.name] = kept
        if old and old.is_like(kept):
            core.restore(old.core.snapshot(), now)
            self._vault.read(kept.warm)
            for channel in old.core.channels:
                core.warm(buffered(old.core, channel), channel)
        else:
            self._send(kept, self._vault.read(partial(kept.resume, now=now)) or [])
        self._due[kept] = True

    def keep_only(self, names: Iterable[str]) -> None:
        self._kept = {name: self._kept[name] for name in names}
        current = set(self._kept.values())
        self._due = {kept: is_whole for kept, is_whole in self._due.items() if kept in current}

    def note_subscriptions(self, filters: frozenset[str]) -> None:
        if filters != self.subscriptions:
            self.subscriptions, self._filters_changed = filters, True

    def post(self, core: SeriesCore, changes: Changes) -> None:
        """Put a core's messages in the outbox, and its changes in the next commit."""
        kept = self._kept[core.name]
        for channel, slot in changes.slots:
            self._slots.append((kept, channel, slot, slot.end >= core.channels[channel].buffer.oldest))
        self._send(kept, changes.messages)
        self._due[kept] = kept.note(changes) or self._due.get(kept, False)

    def commit_briefly(self, now: Now) -> bool:
        """Store the slots and the progress, if the snapshots can lag behind them, and tell whether that was done."""
        if (
            self._opening != self._vault.openings
            or any(self._due.values())
            or not all(map(SeriesState.may_lag, self._due))
        ):
            return False
        if not self._copy.take_receipts() and len(self._slots) == len(self._due) == 1:
            kept, channel, slot, _ = self._slots[0]
            if kept.is_told_by(channel, slot):
                return self._transact(partial(kept.save_slot, slot), is_single=True)
        return self._transact(partial(self._write, now=now, alive=now.wall + SAVE_EVERY, is_brief=True))

    def commit(self, now: Now, is_last: bool = False) -> None:
        """If this fails, slots and states wait for the next, and the outbox is then stored afresh."""
        self._vault.mend()
        if self._vault.is_writable and self._opening != self._vault.openings:
            self._catch_up()
        self._copy.take_receipts()
        self._due |= {kept: True for kept in self._lagging() if kept in self._due or kept.needs_snapshot}
        alive = now.wall + (0 if is_last else SAVE_EVERY)
        if self._transact(partial(self._write, now=now, alive=alive, is_brief=False)):
            self._opening, self._filters_changed = self._vault.openings, False
        self._copy.forget_new()
        while len(self._slots) > MAX_UNSTORED:
            self._slots.popleft()
            self._vault.counters["slots_not_stored"] += 1

    def tick(self, now: Now) -> None:
        self._vault.mend()
        if self._vault.is_writable:
            self._take_imports()
            for kept in self._kept.values():
                self._follow(kept)
        if is_save := now.monotonic >= self._save_at:
            self._save_at = now.monotonic + SAVE_EVERY
            self._add_open_slots(longer_than=MINUTE)  # a shorter one closes, and so is saved, that often anyway
        is_behind = self._due or self._copy.is_behind or any(kept.needs_snapshot for kept in self._lagging())
        if is_behind or self._filters_changed or self._opening != self._vault.openings:
            self.commit(now)
        if overgrown := [kept for kept in self._kept.values() if kept.needs_pruning]:
            self._vault.write(partial(self._prune, overgrown))
        if is_save:
            self._vault.sync()

    def save(self, now: Now, is_last: bool = False) -> None:
        """Everything, open slots included, through to the disk."""
        self._add_open_slots()
        self._due |= dict.fromkeys(self._lagging(), True)
        self.commit(now, is_last)
        self._vault.write(partial(self._prune, [kept for kept in self._kept.values() if kept.needs_pruning]))
        self._vault.sync()

    def _lagging(self) -> list[SeriesState]:
        return [kept for kept in self._kept.values() if kept.lag]

    def _send(self, kept: SeriesState, messages: list[Message]) -> None:
        for message in messages:
            topic = self.topics.of(kept.core.name, message.kind)
            self._copy.post(kept, topic, message.encode(), retain=message.kind == "forecast")

    def _add_open_slots(self, longer_than: int = 0) -> None:
        for kept in self._kept.values():
            has_news = kept.events != kept.core.counters.total()
            if kept.core.is_holding or (has_news and kept.core.bundle.spec.interval > longer_than):
                self._due.setdefault(kept, False)

    def _follow(self, kept: SeriesState) -> None:
        if kept.has_leapt:
            self._vault.read(kept.warm)

    def _take_imports(self) -> None:
        writes = self._vault.read(Queries.outside_writes)
        if writes is not None and writes != self._outside_writes:
            self._outside_writes = writes
            for name in self._vault.read(Queries.awaiting_import) or ():
                if kept := self._kept.get(name):
                    self._vault.read(kept.warm)
                    self._due.setdefault(kept, False)
                    log.info("%s: took imported history into the buffer", name)

    def _catch_up(self) -> None:
        """The database was just opened. It may be a new one, or one that could not be read at the start."""
        if not self._copy.was_read:
            self._copy.read(with_forecasts=False)  # newer ones may have gone out
            for kept in self._kept.values():
                self._vault.read(kept.warm)
        for kept in self._kept.values():
            kept.history = None
            self._due[kept] = True
        self._outside_writes = -1

    def _transact(self, work: Callable[[Queries], None], is_single: bool = False) -> bool:
        if not self._vault.write(work, is_single):
            return False
        due, self._due = self._due, {}
        self._slots.clear()
        for kept in due:
            self._follow(kept)
        return True

    def _write(self, store: Queries, now: Now, alive: float, is_brief: bool) -> None:
        is_afresh = self._opening != self._vault.openings
        for kept, is_whole in self._due.items():
            if kept.history is None and not kept.conflict:
                kept.claim(store)
            kept.save(store, is_whole, now.wall, alive)
        for kept, channel, slot, is_whole in self._slots:
            current = self._kept.get(kept.core.name, kept)  # a reload may have replaced it while storage failed
            if history := (current if current.is_like(kept) else kept).history:
                store.put_slot(history, channel, slot, is_whole)
        if is_afresh:
            self._copy.rewrite(store)
        elif not is_brief:
            self._copy.add_new(store)
        self._copy.drop_stale(store)
        if is_afresh or self._filters_changed:
            store.put_subscriptions(self.subscriptions)

    def _prune(self, overgrown: list[SeriesState], store: Queries) -> None:
        for kept in overgrown:
            kept.prune(store, self.retention)
