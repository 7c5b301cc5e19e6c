"""Writing a bundle folder so that a crash leaves the old bundle or the new one, whole."""

import ctypes
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

from phasecast_edge.bundle.bundle import MODEL_FILE, SPEC_FILE
from phasecast_edge.bundle.signatures import SIGNATURES_FILE, Signatures, encode_signatures, read_signatures
from phasecast_edge.bundle.spec import FORMAT_VERSION
from phasecast_edge.errors import InputError, require

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def check_destination(folder: Path) -> None:
    """Refuse a place that cannot take a bundle, before any time is spent on making one."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    require(existing.is_dir(), f"cannot write a bundle to {folder}: {existing} is a file, and a bundle is a folder")
    require(os.access(existing, os.W_OK), f"cannot write a bundle to {folder}: no permission to write in {existing}")
    try:
        newer = json.loads((folder / SPEC_FILE).read_bytes())["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return
    require(not newer, f"{folder} holds a bundle of a newer format: upgrade phasecast, or choose another folder")


def save_bundle(folder: Path, spec: bytes, graph: bytes, signatures: Signatures | None = None) -> None:
    """Write the bundle's files. Signatures of another bundle go, and anything else in the folder stays."""
    check_destination(folder)
    folder, files = folder.resolve(), {MODEL_FILE: graph, SPEC_FILE: spec}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if signatures := _standing_signatures(folder, spec) | (signatures or {}):
            files = {SIGNATURES_FILE: encode_signatures(signatures), **files}
        if not (_can_swap(folder) and _swap_in(folder, files)):
            _write_bundle(folder, files)
    except OSError as error:
        raise InputError(f"cannot write a bundle to {folder}: {error.strerror or error}") from None


def _standing_signatures(folder: Path, spec: bytes) -> Signatures:
    signatures, old = read_signatures(folder), folder / SPEC_FILE
    return signatures if signatures and old.is_file() and old.read_bytes() == spec else {}


def _can_swap(folder: Path) -> bool:
    """With no old bundle there is no need to; the working directory cannot be replaced under its shell."""
    movable = os.access(folder.parent, os.W_OK) and not folder.is_mount() and not Path.cwd().is_relative_to(folder)
    return sys.platform == "linux" and movable and (folder / SPEC_FILE).exists()


def _swap_in(folder: Path, files: dict[str, bytes]) -> bool:
    """Build a twin of the folder and exchange the two in one step. False where the file system cannot."""
    twin = Path(tempfile.mkdtemp(prefix=f".{folder.name}.", dir=folder.parent))
    try:
        try:
            shutil.copytree(folder, twin, symlinks=True, copy_function=os.link, dirs_exist_ok=True)
        except shutil.Error:
            return False
        _write_bundle(twin, files)
        exchange = getattr(ctypes.CDLL(None), "renameat2", None)
        if exchange is None or exchange(_AT_FDCWD, bytes(twin), _AT_FDCWD, bytes(folder), _RENAME_EXCHANGE):
            return False
        sync_folder(folder.parent)
        return True
    finally:
        shutil.rmtree(twin, ignore_errors=True)


def _write_bundle(folder: Path, files: dict[str, bytes]) -> None:
    """The spec goes last, and names the model's hash. Until it has, the old bundle keeps its signatures."""
    write_whole(folder, files)
    if SIGNATURES_FILE not in files:
        (folder / SIGNATURES_FILE).unlink(missing_ok=True)


def write_whole(folder: Path, files: dict[str, bytes]) -> None:
    """All the files reach the disk before any takes its name, which they do in order."""
    partial = {name: folder / f".{name}.partial" for name in files}
    try:
        for name, content in files.items():
            with partial[name].open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for name in files:
            partial[name].replace(folder / name)
    finally:
        for path in partial.values():
            path.unlink(missing_ok=True)
    sync_folder(folder)


def sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
