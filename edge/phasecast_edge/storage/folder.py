"""The state folder itself: who holds it, and whose files it holds."""

import fcntl
import math
import os
import pwd
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from phasecast_edge.errors import InputError

_ATTEMPTS, _PAUSE = 20, 0.05
_GLANCE = 0.002


class DaemonLock:
    """On the folder, so it needs no writable disk; and the kernel's, so it ends with the process."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._descriptor: int | None = None

    def take(self) -> None:
        """Make the folder and hold it. Harmless if it is held already."""
        self._folder.mkdir(parents=True, exist_ok=True)
        if self._descriptor is not None and os.path.samestat(os.fstat(self._descriptor), self._folder.stat()):
            return
        self.release()
        descriptor = os.open(self._folder, os.O_RDONLY)
        for _ in range(_ATTEMPTS):  # `is_held` takes it for an instant
            if _try_lock(descriptor, fcntl.LOCK_EX):
                self._descriptor = descriptor
                return
            time.sleep(_PAUSE)
        os.close(descriptor)
        raise InputError(f"another daemon is already running on {self._folder}: stop it, or choose another state_dir")

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None


def is_held(folder: Path) -> bool:
    """Whether a daemon is running on the folder."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except FileNotFoundError:
        return False
    try:
        return not _try_lock(descriptor, fcntl.LOCK_SH)
    finally:
        os.close(descriptor)


@contextmanager
def one_at_a_time(path: Path, patience: float = math.inf) -> Iterator[None]:
    """Hold a file or folder, after waiting up to `patience` seconds for another process to let go of it."""
    descriptor, deadline = os.open(path, os.O_RDONLY), time.monotonic() + patience
    try:
        while not _try_lock(descriptor, fcntl.LOCK_EX):
            if time.monotonic() > deadline:
                raise TimeoutError(f"another process has held {path.name} for {patience:g} s")
            time.sleep(_GLANCE)
        yield
    finally:
        os.close(descriptor)


def other_owner(folder: Path) -> tuple[int, int] | None:
    """The folder's user and group, if this is root, the folder is not root's, and its owner can reach it."""
    if os.geteuid() != 0 or not folder.exists() or (status := folder.stat()).st_uid == 0:
        return None
    with acting_as(status.st_uid, status.st_gid):
        return (status.st_uid, status.st_gid) if os.access(folder, os.X_OK, effective_ids=True) else None


@contextmanager
def as_owner(folder: Path) -> Iterator[None]:
    """Root acts as the folder's owner: the service can use what it makes, and no link there can lead it astray.

    Where the owner cannot reach the folder by this path, as with a container's volume, the files are handed over.
    """
    if owner := other_owner(folder):
        with acting_as(*owner):
            yield
        return
    try:
        yield
    finally:
        if os.geteuid() == 0 and folder.exists() and (status := folder.stat()).st_uid != 0:
            for _, folders, files, descriptor in os.fwalk(folder):
                for name in (*folders, *files):
                    with suppress(OSError):
                        os.chown(name, status.st_uid, status.st_gid, dir_fd=descriptor, follow_symlinks=False)


def groups_of(user: int, group: int) -> list[int]:
    """As systemd would give them to a service."""
    try:
        return os.getgrouplist(pwd.getpwuid(user).pw_name, group)
    except KeyError:
        return [group]


@contextmanager
def acting_as(user: int, group: int) -> Iterator[None]:
    """For root alone."""
    own_group, own_groups = os.getegid(), os.getgroups()
    os.setgroups(groups_of(user, group))
    os.setegid(group)
    os.seteuid(user)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(own_group)
        os.setgroups(own_groups)


def _try_lock(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
