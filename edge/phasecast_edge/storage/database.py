"""The SQLite file: its format and version, opening it, and setting a damaged one aside."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import chain
from pathlib import Path

from phasecast_edge.errors import require
from phasecast_edge.storage.folder import one_at_a_time

DATABASE = "state.db"
_LOG = f"{DATABASE}-wal"
_SIDE_FILES = ("-wal", "-shm")
_SET_ASIDE = "state.corrupt-"
_BUSY_LIMIT = 5.0
_LEAST_ROOM = 32 << 10  # what SQLite needs for the log's index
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
        """CREATE TABLE weather (
            id INTEGER PRIMARY KEY, issued INTEGER, expires INTEGER, quantities TEXT NOT NULL, times BLOB NOT NULL,
            forecast BLOB NOT NULL)""",
    ),
)
"""Entry n takes format n to n + 1, and 0 is an empty file. To change a table, or the keys of the core's snapshot,
add an entry; never edit one that was released. Snapshots are upgraded as they are read, by old_formats.py."""
FORMAT_VERSION = len(MIGRATIONS)


class Damaged(sqlite3.DatabaseError):
    """Damage that SQLite itself raised no error for."""


class Connection(sqlite3.Connection):
    def __init__(self, folder: Path, options: str = "") -> None:
        super().__init__(f"{(folder / DATABASE).absolute().as_uri()}?{options}", _BUSY_LIMIT, uri=True)
        self.folder, self.isolation_level, self.text_factory = folder, None, _text

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Every write needs one. Writers take turns by a lock on the log.

        SQLite's own lock ends before the checkpoint that may follow a commit. Before 3.51.3, another process's commit
        during that checkpoint can corrupt the database: https://sqlite.org/wal.html#walresetbug.
        """
        with one_at_a_time(self.folder / _LOG, _BUSY_LIMIT), self:
            self.execute("BEGIN IMMEDIATE")
            yield


def is_damage(error: Exception, folder: Path) -> bool:
    """To be asked once the connection is closed."""
    if _code(error) == sqlite3.SQLITE_READONLY:
        with suppress(OSError), (folder / DATABASE).open("rb") as file:
            return file.read(19)[18:] > b"\x02"  # the header's "write version": 1 or 2, and else SQLite only reads
    return isinstance(error, Damaged) or _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def explain(error: Exception, folder: Path) -> str:
    """SQLite's words for a full disk include "disk I/O error" and "unable to open database file"."""
    words = str(getattr(error, "strerror", None) or error)
    with suppress(OSError):
        room = os.statvfs(folder)
        if (room.f_blocks and room.f_bavail * room.f_frsize < _LEAST_ROOM) or (room.f_files and not room.f_favail):
            return f"the disk is full ({words})"
    return words


def refuse_newer(folder: Path) -> None:
    """Without changing the database. Any other trouble is left for whoever opens it next."""
    try:
        with closing(open_to_read(folder)):
            pass
    except (sqlite3.Error, OSError):
        return


def open_to_read(folder: Path) -> Connection:
    """Works on a full or read-only disk too, where SQLite cannot make the index that readers share with a writer.

    An older format is not migrated. Empty tables in memory stand in for those that it lacks.
    """
    log = folder / _LOG
    if not log.exists():
        return _open_to_read(folder, "immutable=1")
    try:
        return _open_to_read(folder)
    except sqlite3.OperationalError:  # so there is no writer, who would have made that index
        return _open_to_read(folder, "readonly_shm=1" if log.stat().st_size else "immutable=1")


def open_to_write(folder: Path) -> Connection:
    """Creates or migrates the database.

    A commit is handed to the kernel, so it outlives the process. It outlives the power after `sync`.
    """
    refuse_newer(folder)
    connection = Connection(folder)
    try:
        connection.execute("PRAGMA page_size = 1024")  # a commit writes whole pages, and most change a few bytes
        _check_tables(connection)
        for pragma in (
            "journal_mode = WAL",
            "synchronous = NORMAL",
            "secure_delete = OFF",
            "cache_size = -256",  # KiB; the kernel caches the rest
            "wal_autocheckpoint = 12000",
            f"journal_size_limit = {16 << 20}",
        ):
            connection.execute(f"PRAGMA {pragma}")
        if _version(connection) < FORMAT_VERSION:
            _migrate(connection)
    except BaseException:
        connection.close()
        raise
    return connection


def check_pages(connection: Connection) -> None:
    if (connection.folder / DATABASE).stat().st_size <= _LARGEST_CHECKED:
        (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise Damaged(" ".join(verdict.split()))


def sync(folder: Path) -> None:
    """Put every commit so far on the disk. SQLite holds no lock on the log, so closing it here drops none."""
    with (folder / _LOG).open("rb") as log:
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


def _text(stored: bytes) -> str:
    try:
        return stored.decode()
    except UnicodeDecodeError:
        raise Damaged("a stored name is not text") from None


def _open_to_read(folder: Path, options: str = "") -> Connection:
    connection = Connection(folder, f"mode=ro&{options}")
    try:
        missing = [statement for entry in MIGRATIONS[_check_tables(connection) :] for statement in entry]
        connection.execute("PRAGMA temp_store = MEMORY")
        for statement in missing:
            if statement.startswith("CREATE TABLE"):
                connection.execute(statement.replace("CREATE", "CREATE TEMP", 1))
    except BaseException:
        connection.close()
        raise
    return connection


def _version(connection: Connection) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    require(
        version <= FORMAT_VERSION,
        f"{connection.folder / DATABASE} has format version {version}, newer than the {FORMAT_VERSION} that this "
        "phasecast reads, and was left untouched: upgrade phasecast, or choose another state_dir",
    )
    return version


def _check_tables(connection: Connection) -> int:
    """Returns the format's version. SQLite keeps its tables' definitions as text, with no checksum."""
    connection.execute("BEGIN")  # a command may be migrating it
    version = _version(connection)
    try:
        found = _definitions(connection)
    except UnicodeDecodeError:  # SQLite's message quotes the damaged text
        raise Damaged("its tables' definitions are not text") from None
    except sqlite3.OperationalError as error:
        raise Damaged(str(error)) if _code(error) == sqlite3.SQLITE_ERROR else error from None
    connection.execute("COMMIT")
    expected = _defined_by(version)
    if version < 0 or found & (expected | _defined_by(FORMAT_VERSION)) != expected:
        raise Damaged(f"its tables are not those of format {version}")
    return version


def _defined_by(version: int) -> set[tuple[str, ...]]:
    with closing(sqlite3.connect(":memory:")) as empty:
        empty.executescript(";".join(chain(*MIGRATIONS[:version])))
        return _definitions(empty)


def _definitions(connection: sqlite3.Connection) -> set[tuple[str, ...]]:
    rows = connection.execute("SELECT type, name, tbl_name, sql FROM sqlite_master")
    return {tuple("".join(str(cell).split()) for cell in row) for row in rows}


def _migrate(connection: Connection) -> None:
    """All steps or none. The version is read again under the lock, since a command may have got there first."""
    with connection.transaction():
        for statements in MIGRATIONS[_version(connection) :]:
            for statement in statements:
                connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
