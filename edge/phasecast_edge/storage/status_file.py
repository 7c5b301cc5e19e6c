"""The daemon's latest status, left in a file for `phasecast-edge status`, which must work without the broker.

A report is overwritten in place and never synced, which needs no free space. The checksum of its compression exposes a
read that met a write.

To spare the flash, reports go to `$RUNTIME_DIRECTORY`, which systemd makes under /run, and the state folder holds a
link to them. So a reader needs only the configuration. Without that folder, the state folder holds the file itself.
"""

import json
import os
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

REPORT = "status.z"
_ATTEMPTS, _PAUSE = 5, 0.02
_SPARING = 45.0  # so on flash every other routine report is left out


class Report(NamedTuple):
    status: dict[str, Any]
    age: float
    """Seconds, on the monotonic clock that all processes share."""


def write_report(folder: Path, status: bytes, is_last: bool = False, is_routine: bool = False) -> None:
    """The last one goes in the state folder itself, to outlast a reboot. A routine one has no news but its counters."""
    path, report = folder / REPORT, zlib.compress(b"[%f,%b]" % (time.monotonic(), status), 1)
    if not is_last and (target := _runtime_file(folder)):
        with suppress(OSError):
            _overwrite(target, report)
            if not path.is_symlink() or path.readlink() != target:
                path.unlink(missing_ok=True)
                path.symlink_to(target)
            return
    if path.is_symlink():
        path.unlink()
    elif is_routine and (last := read_report(folder)) and 0 <= last.age < _SPARING:
        return
    _overwrite(path, report)


def read_report(folder: Path) -> Report | None:
    for _ in range(_ATTEMPTS):
        try:
            written, status = json.loads(zlib.decompress((folder / REPORT).read_bytes()))
        except FileNotFoundError:
            return None
        except (zlib.error, ValueError):
            time.sleep(_PAUSE)
        else:
            return Report(status, time.monotonic() - written)
    return None


def _runtime_file(folder: Path) -> Path | None:
    """Named after the state folder, since daemons may share a runtime folder. systemd may list several."""
    runtime = os.environ.get("RUNTIME_DIRECTORY", "").partition(":")[0]
    return Path(runtime, f"status-{zlib.crc32(bytes(folder.absolute())):08x}.z").absolute() if runtime else None


def _overwrite(path: Path, report: bytes) -> None:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT, 0o666)
    try:
        os.write(descriptor, report)
    finally:
        os.close(descriptor)
