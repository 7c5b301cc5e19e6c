"""The daemon's latest status, left in a file for `phasecast-edge status`, which must work without the broker.

The file is overwritten in place and never synced. That needs no free space, and the kernel writes it to flash only
every half minute or so. The checksum of its compression exposes a read that met a write.
"""

import json
import os
import time
import zlib
from pathlib import Path
from typing import Any, NamedTuple

REPORT = "status.z"
_ATTEMPTS, _PAUSE = 5, 0.02


class Report(NamedTuple):
    status: dict[str, Any]
    age: float
    """Seconds, on the monotonic clock that all processes share."""


def write_report(folder: Path, status: bytes) -> None:
    descriptor = os.open(folder / REPORT, os.O_WRONLY | os.O_CREAT, 0o666)
    try:
        os.write(descriptor, zlib.compress(b"[%f,%b]" % (time.monotonic(), status), 1))
    finally:
        os.close(descriptor)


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
