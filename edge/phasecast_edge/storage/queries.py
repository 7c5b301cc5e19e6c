"""Every query on the database. A history is one series' slots at one interval and in one unit."""

import json
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from typing import Any, NamedTuple

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.events import LOAD, Slot
from phasecast_edge.errors import InputError
from phasecast_edge.grid import DAY, WEEK, spoken
from phasecast_edge.mqtt.filters import check_filter, check_topic
from phasecast_edge.storage.database import Connection, Damaged

_PADDING = 256  # SQLite rewrites a row in place, sparing its list of free pages, only if the size is the same
_CHECKED = 1000  # of a topic; a whole one may be longer than the configuration lets its prefix be
_OTHER_UNIT = 100  # times larger or smaller
_CHANNELS = (LOAD, "temperature", "humidity")

_MEASURED, _IMPORTED, _BACKFILLED, _PLAYED = range(4)  # how a slot was made
_UPSERT = """INSERT INTO slots VALUES (?, ?, ?, ?, ?, ?, ?, {made}) ON CONFLICT (history, channel, time) DO UPDATE
    SET value = excluded.value, readings = excluded.readings, first = excluded.first, last = excluded.last,
    made = excluded.made WHERE {condition}"""
_REPLACE = _UPSERT.format(made=_MEASURED, condition="1")
_PLAY = _UPSERT.format(made=_PLAYED, condition="1")
_IMPORT = _UPSERT.format(made=_IMPORTED, condition=f"made IN ({_IMPORTED}, {_PLAYED})")
_BACKFILL = _UPSERT.format(made=_BACKFILLED, condition=f"made = {_BACKFILLED} AND excluded.readings > readings")
_PUT_STATE = "INSERT INTO {table} VALUES (?, ?) ON CONFLICT ({key}) DO UPDATE SET state = excluded.state"
_PUT_LEARNED = "INSERT INTO learned VALUES (?, ?, ?) ON CONFLICT (history, name) DO UPDATE SET state = excluded.state"

State = dict[str, Any]
"""A core's snapshot or its progress, with the keys that series_state.py adds."""
WeatherRow = tuple[int | None, int | None, str, bytes, bytes]


class History(NamedTuple):
    id: int
    interval: int
    unit: str
    imported: int | None
    """The newest slot of an import that the daemon has yet to take into its buffer."""


def units_agree(one: str, other: str) -> bool:
    """A bundle or a history that names no unit goes with any."""
    return one == other or not (one and other)


class Queries:
    """Writes belong inside `with store.transaction():`."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._run = connection, connection.execute

    def close(self) -> None:
        self._connection.close()

    def transaction(self) -> AbstractContextManager[None]:
        return self._connection.transaction()

    def outside_writes(self) -> int:
        """A number that changes when another process commits."""
        return int(self._run("PRAGMA data_version").fetchone()[0])

    def history(self, series: str) -> History | None:
        query = "SELECT id, interval, unit, imported FROM histories WHERE series = ? AND is_current"
        return History(*row) if (row := self._run(query, (series,)).fetchone()) else None

    def history_for(self, series: str, spec: Spec) -> History | None:
        """The history that a bundle would carry on, current or not. One in its very unit comes first."""
        query = """SELECT id, interval, unit, imported FROM histories WHERE series = :series AND interval = :interval
            AND (is_current AND unit = :unit OR EXISTS (SELECT 1 FROM slots WHERE history = id))
            ORDER BY unit = :unit DESC, is_current DESC"""
        rows = self._run(query, {"series": series, "interval": spec.interval, "unit": spec.unit}).fetchall()
        return next((history for history in map(History._make, rows) if units_agree(history.unit, spec.unit)), None)

    def conflict(self, series: str, spec: Spec) -> str | None:
        """Why a bundle cannot carry on the series' current history, if it cannot."""
        history, wanted = self.history(series), self.history_for(series, spec)
        if not history or (wanted and wanted.id == history.id) or not self.newest(history.id):
            return None
        options = f"--interval {history.interval}s" + (f" --unit {history.unit!r}" if history.unit else "")
        return (
            f"the bundle has slots of {_kind(spec)}, but the stored history has {_kind(history)}: train with "
            f"{options} if the file has readings that often, or start another history beside it with "
            "`phasecast-edge install --new-history`"
        )

    def unit_warning(self, series: str, spec: Spec) -> str | None:
        """A history with no unit takes the bundle's unasked, so only the size of its last day can show a wrong one."""
        if not (spec.training and (history := self.history(series))):
            return None
        newest = self.newest(history.id)
        largest = max((abs(slot.value) for slot in self.slots(history.id, LOAD, newest - DAY, newest)), default=0)
        if not largest or largest / _OTHER_UNIT <= spec.training.magnitude <= largest * _OTHER_UNIT:
            return None
        return (
            f"the load here reaches {largest:g}, and the bundle was {spec.trained_range}. If the telemetry is in "
            "another unit, train again with that --unit and switch with --new-history"
        )

    def claim(self, series: str, spec: Spec, apart: bool = False) -> int:
        """Make the history for the bundle the series' current one. Any other is kept.

        One with no unit takes the bundle's. With `apart`, only a history in the bundle's very unit will do.
        """
        if not apart and (found := self.history_for(series, spec)):
            history = found.id
            self._run("UPDATE OR IGNORE histories SET unit = ? WHERE id = ? AND unit = ''", (spec.unit, history))
        else:
            key = (series, spec.interval, spec.unit)
            self._run("INSERT OR IGNORE INTO histories (series, interval, unit) VALUES (?, ?, ?)", key)
            (history,) = self._run(
                "SELECT id FROM histories WHERE (series, interval, unit) = (?, ?, ?)", key
            ).fetchone()
        self._run("UPDATE histories SET is_current = (id = ?) WHERE series = ?", (history, series))
        return history

    def newest(self, history: int, channel: str = LOAD) -> int:
        query = "SELECT max(time) FROM slots WHERE history = ? AND channel = ?"
        return self._run(query, (history, channel)).fetchone()[0] or 0

    def slots(self, history: int, channel: str, after: int, until: int) -> Iterator[Slot]:
        """One at a time: Python would keep the memory that a list of them took."""
        query = """SELECT time, value, readings, first, last FROM slots
            WHERE history = ? AND channel = ? AND time > ? AND time <= ? ORDER BY time"""
        return map(Slot._make, _numbers(self._run(query, (history, channel, after, until))))

    def values(self, history: int, channel: str) -> dict[int, float]:
        query = "SELECT time, value FROM slots WHERE history = ? AND channel = ? ORDER BY time"
        return dict(_numbers(self._run(query, (history, channel))))

    def put_slot(self, history: int, channel: str, slot: Slot, is_whole: bool, is_played: bool = False) -> None:
        """A slot that is not `is_whole` was made without sight of the stored one, so it can only fill a hole."""
        self._run((_PLAY if is_played else _REPLACE) if is_whole else _BACKFILL, (history, channel, *slot))

    def import_slots(self, history: int, channel: str, slots: Iterable[Slot]) -> int:
        """They replace earlier imports and played slots, but no live ones. Returns how many were stored."""
        return self._connection.executemany(_IMPORT, ((history, channel, *slot) for slot in slots)).rowcount

    def announce_import(self, history: int, newest: int) -> None:
        self._run("UPDATE histories SET imported = max(coalesce(imported, 0), ?) WHERE id = ?", (newest, history))

    def awaiting_import(self) -> list[str]:
        return [row[0] for row in self._run("SELECT series FROM histories WHERE imported AND is_current")]

    def settle_import(self, history: int, newest: int) -> None:
        self._run("UPDATE histories SET imported = NULL WHERE id = ? AND imported = ?", (history, newest))

    def prune(self, history: int, interval: int, newest: int, retention: int) -> None:
        """Delete what is over `retention` seconds older than `newest`.

        A leap in time counts for one day until a week's worth of slots has followed it, so that a clock which was
        wrong for a while has not cost the history.
        """
        probation = min(WEEK, retention)
        query = """SELECT time FROM slots WHERE history = ? AND channel = ? AND time <= ?
            ORDER BY time DESC LIMIT 1 OFFSET ?"""
        for channel in _CHANNELS:
            if row := self._run(query, (history, channel, newest, probation // interval)).fetchone():
                cut = min(newest, row[0] + probation + DAY) - retention
                self._run("DELETE FROM slots WHERE history = ? AND channel = ? AND time <= ?", (history, channel, cut))

    def snapshot(self, history: int) -> State | None:
        return self._read_state("SELECT state FROM snapshots WHERE history = ?", history)

    def put_snapshot(self, history: int, state: State) -> None:
        self._run(_PUT_STATE.format(table="snapshots", key="history"), (history, _pack_state(state)))

    def progress(self) -> dict[int, State]:
        """By history. All series share one row, which compresses far better than a row for each."""
        stored = self._read_state("SELECT state FROM open_slots") or {}
        return {int(history): state for history, state in stored.items()}

    def put_progress(self, states: dict[int, State]) -> None:
        """That of other histories stays."""
        self._run(_PUT_STATE.format(table="open_slots", key="id"), (1, _pack_state(self.progress() | states)))

    def old_progress(self, history: int) -> State | None:
        """As formats 1 to 3 stored it."""
        return self._read_state("SELECT state FROM progress WHERE history = ?", history)

    def old_marked_slots(self, history: int, after: int, serial: int) -> list[int]:
        """The ends of the slots that format 3 marked with a state's serial."""
        query = "SELECT time FROM slots WHERE history = ? AND channel = ? AND time > ? AND made = -? ORDER BY time"
        return [row[0] for row in self._run(query, (history, LOAD, after, serial))]

    def learned(self, history: int) -> dict[str, bytes]:
        rows = self._run("SELECT name, state FROM learned WHERE history = ?", (history,))
        return {name: _unpack(state) for name, state in rows}

    def put_learned(self, history: int, name: str, state: bytes) -> None:
        self._run(_PUT_LEARNED, (history, name, _padded(_pack(state))))

    def messages(self) -> list[tuple[str, bytes, bool]]:
        rows = self._run("SELECT topic, payload, retain FROM outbox ORDER BY id")
        return [(_topic(topic, check_topic), _unpack(payload), bool(retain)) for topic, payload, retain in rows]

    def put_message(self, row: int, topic: str, payload: bytes, retain: bool) -> None:
        self._run("INSERT INTO outbox VALUES (?, ?, ?, ?)", (row, topic, _pack(payload), retain))

    def drop_messages(self, rows: Iterable[int] | None) -> None:
        """None drops them all."""
        if rows is None:
            self._run("DELETE FROM outbox")
        else:
            self._connection.executemany("DELETE FROM outbox WHERE id = ?", zip(rows))

    def subscriptions(self) -> frozenset[str]:
        return frozenset(_topic(row[0], check_filter) for row in self._run("SELECT filter FROM subscriptions"))

    def put_subscriptions(self, filters: Iterable[str]) -> None:
        self._run("DELETE FROM subscriptions")
        self._connection.executemany("INSERT INTO subscriptions VALUES (?)", zip(filters))

    def weather(self) -> dict[int, WeatherRow]:
        return {row[0]: row[1:] for row in self._run("SELECT * FROM weather ORDER BY id")}

    def add_weather(self, row: WeatherRow) -> int:
        return self._run("INSERT INTO weather VALUES (NULL, ?, ?, ?, ?, ?)", row).lastrowid or 0

    def keep_weather(self, kept: set[int]) -> None:
        stored = self._run("SELECT id FROM weather").fetchall()
        self._connection.executemany("DELETE FROM weather WHERE id = ?", [row for row in stored if row[0] not in kept])

    def _read_state(self, query: str, *key: int) -> State | None:
        row = self._run(query, key).fetchone()
        return json.loads(_unpack(row[0])) if row else None


def _kind(slots: Spec | History) -> str:
    return spoken(slots.interval) + (f" in {slots.unit!r}" if slots.unit else "")


def _numbers(rows: Iterable[Any]) -> Iterator[Any]:
    for row in rows:
        try:
            sum(row)
        except TypeError:
            raise Damaged("a stored slot is not made of numbers") from None
        yield row


def _topic(stored: object, check: Callable[[str, str], str]) -> str:
    """One flipped bit turns / into +, and the broker would hang up on that at every connection."""
    with suppress(InputError):
        if isinstance(stored, str):
            check(stored[:_CHECKED], "topic")
            return stored
    raise Damaged("a stored topic is not valid")


def _pack_state(state: object) -> bytes:
    return _padded(_pack(json.dumps(state, separators=(",", ":")).encode()))


def _padded(packed: bytes) -> bytes:
    return packed + bytes(-len(packed) % _PADDING)


def _pack(record: bytes) -> bytes:
    """For its checksum as much as for the space. Records are small, so zlib gets small tables."""
    packer = zlib.compressobj(1, wbits=12, memLevel=5)
    return packer.compress(record) + packer.flush()


def _unpack(packed: bytes) -> bytes:
    try:
        return zlib.decompress(packed)
    except (zlib.error, TypeError):
        raise Damaged("a stored record fails its checksum") from None
