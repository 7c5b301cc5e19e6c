"""Every query on the database. A history is one series' slots at one interval and in one unit."""

import json
import sqlite3
import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.events import LOAD, Slot
from phasecast_edge.grid import DAY, WEEK, spoken
from phasecast_edge.storage.database import Damaged

_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
_PADDING = 64  # SQLite rewrites a row in place, sparing its list of free pages, only if the size is the same
_PLAIN_BLOCK = struct.Struct("<3sHH").pack
_CHANNELS = (LOAD, "temperature", "humidity")

_SLOTS = "SELECT time, value, readings, first, last FROM slots WHERE history = ? AND channel = ? AND time > ?"
_MEASURED, _IMPORTED, _BACKFILLED = range(3)  # how a slot was made
_UPSERT = """INSERT INTO slots VALUES (?, ?, ?, ?, ?, ?, ?, {made}) ON CONFLICT (history, channel, time) DO UPDATE
    SET value = excluded.value, readings = excluded.readings, first = excluded.first, last = excluded.last,
    made = excluded.made WHERE {condition}"""
_PUT_AFTER = "REPLACE INTO slots VALUES (?, ?, ?, ?, ?, ?, ?, -?)"  # measured too, but marked with a serial
_REPLACE = _UPSERT.format(made=_MEASURED, condition="1")
_IMPORT = _UPSERT.format(made=_IMPORTED, condition=f"made = {_IMPORTED}")
_BACKFILL = _UPSERT.format(made=_BACKFILLED, condition=f"made = {_BACKFILLED} AND excluded.readings > readings")
_PUT_SNAPSHOT, _PUT_PROGRESS = (
    f"INSERT INTO {table} VALUES (?, ?) ON CONFLICT (history) DO UPDATE SET state = excluded.state"
    for table in ("snapshots", "progress")
)


class History(NamedTuple):
    id: int
    interval: int
    unit: str
    imported: int | None
    """The newest slot of an import that the daemon has yet to take into its buffer."""

    def suits(self, spec: Spec) -> bool:
        return (self.interval, self.unit) == (spec.interval, spec.unit)


class Queries:
    """Writes belong inside `with store.transaction():`, unless there is only one."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection, self._run = connection, connection.execute

    def close(self) -> None:
        self._connection.close()

    def transaction(self) -> sqlite3.Connection:
        self._run("BEGIN IMMEDIATE")
        return self._connection

    def commit(self) -> None:
        """Leaving the `with` commits too, but has SQLite parse the word each time."""
        self._run("COMMIT")

    def outside_writes(self) -> int:
        """A number that changes when another process commits."""
        return int(self._run("PRAGMA data_version").fetchone()[0])

    def history(self, series: str) -> History | None:
        query = "SELECT id, interval, unit, imported FROM histories WHERE series = ? AND is_current"
        return History(*row) if (row := self._run(query, (series,)).fetchone()) else None

    def conflict(self, series: str, spec: Spec) -> str | None:
        """Why a bundle cannot carry on the series' stored history, if it cannot."""
        history = self.history(series)
        if not history or history.suits(spec) or not self.newest(history.id):
            return None
        return (
            f"the bundle has slots of {spoken(spec.interval)} in {spec.unit!r}, but the stored history has "
            f"{spoken(history.interval)} in {history.unit!r}: train with that --interval and --unit, or start "
            "another history with `phasecast-edge install --new-history`"
        )

    def claim(self, series: str, spec: Spec) -> int:
        """Make the history that suits the bundle the series' current one. Any other is kept."""
        key = (series, spec.interval, spec.unit)
        self._run("INSERT OR IGNORE INTO histories (series, interval, unit) VALUES (?, ?, ?)", key)
        self._run("UPDATE histories SET is_current = (interval = ? AND unit = ?) WHERE series = ?", (*key[1:], series))
        return int(self._run("SELECT id FROM histories WHERE series = ? AND is_current", (series,)).fetchone()[0])

    def newest(self, history: int, channel: str = LOAD) -> int:
        query = "SELECT max(time) FROM slots WHERE history = ? AND channel = ?"
        return self._run(query, (history, channel)).fetchone()[0] or 0

    def slots(self, history: int, channel: str, after: int, until: int) -> Iterator[Slot]:
        """One at a time: Python would keep the memory that a list of them took."""
        return map(Slot._make, self._run(f"{_SLOTS} AND time <= ? ORDER BY time", (history, channel, after, until)))

    def values(self, history: int, channel: str) -> dict[int, float]:
        query = "SELECT time, value FROM slots WHERE history = ? AND channel = ? ORDER BY time"
        return dict(self._run(query, (history, channel)))

    def put_slot(self, history: int, channel: str, slot: Slot, is_whole: bool) -> None:
        """A slot that is not `is_whole` was made without sight of the stored one, so it can only fill a hole."""
        self._run(_REPLACE if is_whole else _BACKFILL, (history, channel, *slot))

    def put_after(self, history: int, serial: int, slot: Slot) -> None:
        """A slot of load that tells all that has happened since the state with this serial, or since the last such."""
        self._run(_PUT_AFTER, (history, LOAD, *slot, serial))

    def slots_after(self, history: int, state: dict[str, Any]) -> list[Slot]:
        """Those that were `put_after` a state. The last of them, if any, is the series' present."""
        key = (history, LOAD, state["channels"][LOAD]["closed"], state["serial"])
        return list(map(Slot._make, self._run(f"{_SLOTS} AND made = -? ORDER BY time", key)))

    def import_slots(self, history: int, channel: str, slots: Iterable[Slot]) -> int:
        """They replace earlier imports, and nothing that the gateway measured. Returns how many were stored."""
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

    def put_state(self, history: int, state: dict[str, Any], is_whole: bool, squeeze: bool) -> None:
        """A whole snapshot, or the part that changes between slots. Each must have a `serial` above the last."""
        packed = _pack(_encode(state).encode(), squeeze)
        self._run(_PUT_SNAPSHOT if is_whole else _PUT_PROGRESS, (history, packed + bytes(-len(packed) % _PADDING)))

    def state(self, history: int) -> dict[str, Any] | None:
        """The last whole snapshot, with any later progress laid over it."""
        whole, part = (self._read_state(table, history) for table in ("snapshots", "progress"))
        return whole | part if whole and part and part["serial"] > whole["serial"] else whole

    def messages(self) -> list[tuple[str, bytes, bool]]:
        rows = self._run("SELECT topic, payload, retain FROM outbox ORDER BY id")
        return [(topic, _unpack(payload), bool(retain)) for topic, payload, retain in rows]

    def put_message(self, row: int, topic: str, payload: bytes, retain: bool, squeeze: bool) -> None:
        self._run("INSERT INTO outbox VALUES (?, ?, ?, ?)", (row, topic, _pack(payload, squeeze), retain))

    def drop_messages(self, rows: Iterable[int] | None) -> None:
        """None drops them all."""
        if rows is None:
            self._run("DELETE FROM outbox")
        else:
            self._connection.executemany("DELETE FROM outbox WHERE id = ?", zip(rows))

    def subscriptions(self) -> frozenset[str]:
        return frozenset(row[0] for row in self._run("SELECT filter FROM subscriptions"))

    def put_subscriptions(self, filters: Iterable[str]) -> None:
        self._run("DELETE FROM subscriptions")
        self._connection.executemany("INSERT INTO subscriptions VALUES (?)", zip(filters))

    def _read_state(self, table: str, history: int) -> dict[str, Any] | None:
        row = self._run(f"SELECT state FROM {table} WHERE history = ?", (history,)).fetchone()
        return json.loads(_unpack(row[0])) if row else None


def _pack(record: bytes, squeeze: bool) -> bytes:
    """Setting zlib up takes longer than the packing. So it gets small tables, and a plain block is written by hand."""
    if not squeeze and (size := len(record)) <= 0xFFFF:
        return _PLAIN_BLOCK(b"\x78\x01\x01", size, size ^ 0xFFFF) + record + zlib.adler32(record).to_bytes(4)
    packer = zlib.compressobj(int(squeeze), wbits=12, memLevel=5)
    return packer.compress(record) + packer.flush()


def _unpack(packed: bytes) -> bytes:
    try:
        return zlib.decompress(packed)
    except (zlib.error, TypeError):
        raise Damaged("a stored record fails its checksum") from None
