"""Open a file by what its bytes are, whatever its name says."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path, PurePosixPath

from phasecast_edge.errors import InputError, require
from phasecast_trainer.history import limits
from phasecast_trainer.history.files.formats import FORMATS, File
from phasecast_trainer.history.files.workbook import is_workbook
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.table import Table
from phasecast_trainer.history.wording import quoted

_ZIP = b"PK\x03\x04"
_PACKERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": lambda packed: gzip.GzipFile(fileobj=packed),
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ": lzma.LZMAFile,
}


def read_file(path: Path) -> bytes:
    try:
        limits.check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            return _bounded(file)
    except OSError as error:
        raise InputError(f"It cannot be opened: {error.strerror}.") from error


def unpack(file: str, content: bytes) -> list[tuple[str, bytes]]:
    """The name and content of a file, or of each file in a zip."""
    with _unpacking():
        for magic, packer in _PACKERS.items():
            if content.startswith(magic):
                content = _bounded(packer(io.BytesIO(content)))
                break
        if content.startswith(_ZIP) and not is_workbook(content):
            return [(f"{file}, {quoted(name)}", member) for name, member in _members(content)]
    return [(file, content)]


def read_tables(content: bytes, options: ReadOptions, notes: list[str]) -> list[Table]:
    """The table in a file, or one for each chosen sheet."""
    file = File(content, options, notes)
    packed = content.startswith((_ZIP, *_PACKERS))
    with _unpacking() if packed else nullcontext():
        require(not packed or is_workbook(content), "It is an archive inside an archive. Unpack it first.")
        return next(read for fits, read in FORMATS if fits(file))(file)


def _bounded(file: io.BufferedIOBase) -> bytes:
    # A pipe has no size, and the size that a compressed file declares may be false.
    content = io.BytesIO()
    while block := file.read(2**20):
        content.write(block)
        limits.check_bytes(content.tell())
    return content.getvalue()


def _members(content: bytes) -> Iterator[tuple[str, bytes]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [
            member
            for member in archive.infolist()
            if member.file_size and not PurePosixPath(member.filename).name.startswith(".")
        ]
        if not 0 < len(members) <= limits.MOST_MEMBERS:
            raise InputError(f"It holds {len(members):,} files; a zip may hold 1 to {limits.MOST_MEMBERS:,}.")
        limits.check_bytes(sum(member.file_size for member in members))
        for member in sorted(members, key=lambda member: member.filename):
            with archive.open(member) as file:
                yield member.filename, file.read(member.file_size)


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"It cannot be unpacked ({quoted(error)}). Copy or export it again.") from error
