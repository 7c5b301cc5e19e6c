"""Installed bundles, under `state_dir/bundles`, and the one file that says which each series uses.

The configured folder is never written: series may share it, and the service may not be allowed to.
"""

import hashlib
import json
import shutil
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from phasecast_edge.bundle.bundle import MAX_BYTES, MODEL_FILE, SPEC_FILE, BundleFiles
from phasecast_edge.bundle.saving import save_bundle, sync_folder, write_whole
from phasecast_edge.bundle.signatures import read_signatures
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.errors import InputError
from phasecast_edge.records import parse_record
from phasecast_edge.topics import check_name

CONFIGURED = ""
"""In place of a copy's name: the folder that the configuration names."""


@dataclass(frozen=True)
class Choice:
    """`over` is the fingerprint that the configured bundle had when the choice was made."""

    current: str
    previous: str
    over: str | None

    def __post_init__(self) -> None:
        for name in filter(None, (self.current, self.previous)):
            check_name(name, "a copy's name")


def fingerprint(folder: Path, known: str | None = None) -> str | None:
    """Of a bundle's spec, which holds its model's hash. None if there is no sound spec. A `known` one is not parsed."""
    path = folder / SPEC_FILE
    with suppress(OSError, InputError):
        if path.is_file() and path.stat().st_size <= MAX_BYTES[SPEC_FILE]:
            if (found := _digest(content := path.read_bytes())) != known:
                Spec.from_json(content)
            return found
    return None


class BundleStore:
    def __init__(self, state_dir: Path) -> None:
        self.folder = state_dir / "bundles"
        self._file = self.folder / "installed.json"

    def stamp(self) -> tuple[int, int] | None:
        """Changes with every install and rollback."""
        try:
            status = self._file.stat()
        except OSError:
            return None
        return status.st_ino, status.st_ctime_ns

    def choices(self) -> dict[str, Choice]:
        try:
            return parse_record(dict[str, Choice], json.loads(self._file.read_bytes()))
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except OSError as error:
            raise InputError(f"cannot read {self._file}: {error.strerror}") from None
        except ValueError as error:
            raise InputError(f"{self._file} is damaged ({error}): remove it, and install again") from None

    def path(self, name: str, configured: Path) -> Path:
        return configured if name == CONFIGURED else self.folder / name

    def stock(self, series: str, files: BundleFiles, configured: str | None) -> Choice:
        """Keep a copy, and return the choice that would switch to it. Installing twice keeps the way back."""
        current, previous = standing(self.choices().get(series), configured)
        name = _digest(files.spec)
        if not _holds(self.folder / name, files):  # or every series that shares the copy would load it again
            save_bundle(self.folder / name, files.spec, files.graph, files.signatures)
        return Choice(name, (previous or CONFIGURED) if name == current else current, configured)

    def choose(self, series: str, choice: Choice) -> None:
        """Switch in one step, then remove the copies that no series has as its current or previous bundle."""
        choices = self.choices() | {series: choice}
        content = json.dumps({name: asdict(one) for name, one in choices.items()}, indent=1)
        sync_folder(self.folder)  # the copy's name must be on the disk before the choice of it
        write_whole(self.folder, {self._file.name: content.encode()})
        wanted = {name for one in choices.values() for name in (one.current, one.previous)}
        for path in self.folder.iterdir():
            if path.is_dir() and path.name not in wanted:
                shutil.rmtree(path, ignore_errors=True)


def standing(choice: Choice | None, configured: str | None) -> tuple[str, str | None]:
    """The current and previous bundle, given the configured one's fingerprint now. The later change wins."""
    if choice is None:
        return CONFIGURED, None
    if configured not in (None, choice.over) and choice.current != CONFIGURED:
        return CONFIGURED, choice.current
    return choice.current, choice.previous


def _holds(folder: Path, files: BundleFiles) -> bool:
    try:
        is_same = ((folder / SPEC_FILE).read_bytes(), (folder / MODEL_FILE).read_bytes()) == (files.spec, files.graph)
    except OSError:
        return False
    return is_same and files.signatures.items() <= read_signatures(folder).items()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
