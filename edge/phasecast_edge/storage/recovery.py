"""The database as the daemon needs it: never a reason to stop forecasting, and always honest about its state."""

import math
import sqlite3
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from phasecast_edge.errors import InputError
from phasecast_edge.storage import database
from phasecast_edge.storage.folder import DaemonLock
from phasecast_edge.storage.queries import Queries
from phasecast_edge.throttle import Throttle, log

T = TypeVar("T")

RETRY = 10.0


class RecoveringDatabase:
    """Opening raises InputError for another daemon or a newer format. Every later failure becomes `trouble`."""

    def __init__(self, folder: Path) -> None:
        self.counters: Counter[str] = Counter()
        self.trouble: str | None = None
        """Why nothing is being stored."""
        self.openings = 0
        """When this changes, the database may lack anything that was written before."""
        self.is_writable = False
        self._folder, self._lock = folder, DaemonLock(folder)
        self._store: Queries | None = None
        self._retry_at, self._is_synced = -math.inf, True
        self._throttle = Throttle()
        self._open()

    def read(self, work: Callable[[Queries], T]) -> T | None:
        try:
            return work(self._store) if self._store else None
        except (sqlite3.Error, OSError) as error:
            self._fail(error)
            return None

    def write(self, work: Callable[[Queries], None]) -> bool:
        """One transaction. Tells whether it was committed."""
        if not (self._store and self.is_writable):
            return False
        try:
            with self._store.transaction():
                work(self._store)
        except (sqlite3.Error, OSError) as error:
            self._fail(error)
            return False
        self._is_synced = False
        if self.trouble:
            self.trouble = None
            log.info("storing again in %s", self._folder)
        return True

    def sync(self) -> None:
        """Put all commits on the disk. This also notices a database that was removed."""
        if self.is_writable and not self._is_synced:
            try:
                (self._folder / database.DATABASE).stat()
                database.sync(self._folder)
            except OSError as error:
                self._fail(error)
            self._is_synced = True

    def mend(self) -> None:
        """Try again after a failure, now and then."""
        if not self.is_writable and time.monotonic() >= self._retry_at:
            try:
                self._open()
            except InputError as error:
                self._fail(error)

    def faults(self) -> dict[str, str]:
        faults = {"storage_failed": self.trouble} if self.trouble else {}
        if damaged := database.find_set_aside(self._folder):
            faults["storage_corrupt"] = f"a corrupt database was set aside as {damaged[-1]}; move it away to clear this"
        return faults

    def close(self) -> None:
        self._drop()
        self._lock.release()

    def _open(self) -> None:
        for _ in range(2):  # once more if a damaged database was set aside
            self._drop()
            try:
                self._lock.take()
                connection = database.open_to_write(self._folder)
                self._store = Queries(connection)
                if not self.openings:
                    database.check_pages(connection)
            except (sqlite3.Error, OSError) as error:
                self._fail(error)
                if self._retry_at > time.monotonic():
                    return
            else:
                self.is_writable, self.openings = True, self.openings + 1
                return

    def _fail(self, error: Exception) -> None:
        self._drop()
        self.counters["storage_errors"] += 1
        self._retry_at = time.monotonic() + RETRY
        is_damage = database.is_damage(error, self._folder)
        if is_damage and self._set_aside(error):
            self._retry_at = -math.inf
            return
        self.trouble = f"cannot store in {self._folder}: {database.explain(error, self._folder)}"
        if self._throttle.allows(self.trouble, time.monotonic()):
            log.error("%s; forecasting goes on from memory", self.trouble)
        if not (is_damage or isinstance(error, InputError)):
            with suppress(sqlite3.Error, OSError, InputError):
                self._store = Queries(database.open_to_read(self._folder))

    def _set_aside(self, error: Exception) -> bool:
        """At most once in a while, so that a failing disk is not filled with damaged databases."""
        if not self._throttle.allows("set aside", time.monotonic()):
            return False
        try:
            target = database.set_aside(self._folder)
        except OSError:
            return False
        log.error("the database is corrupt (%s); it was set aside as %s, and a new one begins", error, target)
        return True

    def _drop(self) -> None:
        if self._store:
            with suppress(sqlite3.Error):
                self._store.close()
        self._store, self.is_writable = None, False
