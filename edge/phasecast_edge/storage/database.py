"""The SQLite file: its format and version, opening it, and setting a damaged one aside."""

import os
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from phasecast_edge.errors import require

DATABASE = "state.db"
_SIDE_FILES = ("-wal", "-shm")
_SET_ASIDE = "state.corrupt-"
_BUSY_LIMIT = 5.0
_LARGEST_CHECKED = 64 << 20  # checking more would hold up a start; damage then shows when its page is used

MIGRATIONS: tuple[tuple[str, ...], ...] = (
    (
        """CREATE TABLE histories (
            id INTEGER PRIMARY KEY, series TEXT NOT NULL, interval INTEGER NOT NULL, unit TEXT NOT NULL,
            is_current INTEGER NOT NULL DEFAULT 0, imported INTEGER, UNIQUE (series, interval, unit))""",
        """CREATE TABLE slots (
            history INTEGER, channel TEXT, time INTEGER, value REAL NOT NULL, readings INTEGER NOT NULL,
            first REAL NOT NULL, last REAL NOT NULL, made INTEGER NOT NULL,
            PRIMARY KEY (history, channel, time)) WITHOUT ROWID""",
        "CREATE TABLE snapshots (history INTEGER PRIMARY KEY, state BLOB NOT NULL)",
        "CREATE TABLE progress (history INTEGER PRIMARY KEY, state BLOB NOT NULL)",
        "CREATE TABLE outbox (id INTEGER PRIMARY KEY, topic TEXT NOT NULL, payload BLOB NOT NULL, retain INTEGER)",
        "CREATE TABLE subscriptions (filter TEXT PRIMARY KEY) WITHOUT ROWID",
    ),
    (),  # formats 2 and 3 changed what the rows mean; see old_formats.py
    (),
    (
        "CREATE TABLE open_slots (id INTEGER PRIMARY KEY CHECK (id = 1), state BLOB NOT NULL)",
        "CREATE TABLE learned (history INTEGER, name TEXT, state BLOB NOT NULL, PRIMARY KEY (history, name))",
    ),
)
"""Entry n takes format n to n + 1, and 0 is an empty file. To change a table, or the keys of the core's snapshot,
add an entry; never edit one that was released. Snapshots are upgraded as they are read, by old_formats.py."""
FORMAT_VERSION = len(MIGRATIONS)


class Damaged(sqlite3.DatabaseError):
    """Damage that SQLite itself raised no error for."""


def is_damage(error: Exception) -> bool:
    return isinstance(error, Damaged) or _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def refuse_newer(folder: Path) -> None:
    """Without changing the database. Any other trouble is left for whoever opens it next."""
    try:
        with closing(open_to_read(folder)):
            pass
    except (sqlite3.Error, OSError):
        return


def open_to_read(folder: Path) -> sqlite3.Connection:
    """Works on a full or read-only disk too. With no log there is no writer, and SQLite need not make side files.

    An older format is not migrated. Empty tables in memory stand in for those that it lacks.
    """
    path = folder.absolute() / DATABASE
    mode = "mode=ro" if path.with_name(DATABASE + "-wal").exists() else "mode=ro&immutable=1"
    connection = sqlite3.connect(f"{path.as_uri()}?{mode}", _BUSY_LIMIT, isolation_level=None, uri=True)
    try:
        missing = [statement for entry in MIGRATIONS[_version(connection, folder) :] for statement in entry]
        connection.execute("PRAGMA temp_store = MEMORY")
        for statement in missing:
            if statement.startswith("CREATE TABLE"):
                connection.execute(statement.replace("CREATE", "CREATE TEMP", 1))
    except BaseException:
        connection.close()
        raise
    return connection


def open_to_write(folder: Path) -> sqlite3.Connection:
    """Creates or migrates the database.

    A commit is handed to the kernel, so it outlives the process. It outlives the power after `sync`.
    """
    refuse_newer(folder)
    connection = sqlite3.connect(folder / DATABASE, _BUSY_LIMIT, isolation_level=None)
    try:
        for pragma in (
            "page_size = 1024",  # a commit writes whole pages, and most change a few bytes of each
            "journal_mode = WAL",
            "synchronous = NORMAL",
            "secure_delete = OFF",
            "cache_size = -256",  # KiB; the kernel caches the rest
            "wal_autocheckpoint = 12000",
            f"journal_size_limit = {16 << 20}",
        ):
            connection.execute(f"PRAGMA {pragma}")
        if _version(connection, folder) < FORMAT_VERSION:
            _migrate(connection, folder)
    except BaseException:
        connection.close()
        raise
    return connection


def check_pages(connection: sqlite3.Connection, folder: Path) -> None:
    if (folder / DATABASE).stat().st_size <= _LARGEST_CHECKED:
        (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise Damaged(" ".join(verdict.split()))


def sync(folder: Path) -> None:
    """Put every commit so far on the disk. SQLite holds no lock on the log, so closing it here drops none."""
    with (folder / f"{DATABASE}-wal").open("rb") as log:
        os.fsync(log.fileno())


def set_aside(folder: Path) -> Path:
    """Rename the database and its side files, which go first so that a new database never meets an old log."""
    stem, number = _SET_ASIDE + time.strftime("%Y%m%dT%H%M%SZ", time.gmtime()), 1
    while (target := folder / f"{stem}-{number}.db").exists():
        number += 1
    for suffix in (*_SIDE_FILES, ""):
        if (path := folder / (DATABASE + suffix)).exists():
            path.rename(f"{target}{suffix}")
    return target


def find_set_aside(folder: Path) -> list[Path]:
    try:
        return sorted(folder.glob(f"{_SET_ASIDE}*.db"))
    except OSError:
        return []


def _code(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _version(connection: sqlite3.Connection, folder: Path) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    require(
        version <= FORMAT_VERSION,
        f"{folder / DATABASE} has format version {version}, newer than the {FORMAT_VERSION} that this phasecast "
        "reads, and was left untouched: upgrade phasecast, or choose another state_dir",
    )
    return version


def _migrate(connection: sqlite3.Connection, folder: Path) -> None:
    """All steps or none. The version is read again under the lock, since a command may have got there first."""
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for statements in MIGRATIONS[_version(connection, folder) :]:
            for statement in statements:
                connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
