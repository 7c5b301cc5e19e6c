"""Reading the file that another program refreshes."""

import stat
from pathlib import Path

from phasecast_edge.errors import InputError, require
from phasecast_edge.weather.intake import MAX_BYTES


class RefreshedFile:
    def __init__(self, path: str) -> None:
        self.path = Path(path)
        self._seen: object = None

    def read_if_changed(self) -> tuple[bytes, float] | None:
        """Its content and when it was written. A fault is raised once, and then again only after a change."""
        seen, self._seen = self._seen, "absent"
        try:
            facts = self.path.stat()
            self._seen = facts.st_ino, facts.st_size, facts.st_ctime_ns, facts.st_mtime_ns
            if self._seen == seen:
                return None
            require(stat.S_ISREG(facts.st_mode), "it is no ordinary file")
            with self.path.open("rb") as file:
                return file.read(MAX_BYTES + 1), facts.st_mtime
        except OSError as error:
            if self._seen == seen:
                return None
            raise InputError(f"it cannot be read: {error.strerror}") from None
