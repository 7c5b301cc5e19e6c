"""Finding and loading each series' bundle, for the daemon and the commands alike."""

import ctypes
from collections.abc import Callable
from functools import cache
from pathlib import Path

from phasecast_edge.bundle.bundle import MODEL_FILE, SPEC_FILE, Bundle, load_bundle
from phasecast_edge.bundle.keys import TrustedKeys, read_trusted
from phasecast_edge.bundle.signatures import SIGNATURES_FILE
from phasecast_edge.config import Config
from phasecast_edge.errors import InputError
from phasecast_edge.storage.bundle_store import BundleStore, fingerprint, standing

_Stamp = tuple[object, ...]


class BundleLoader:
    """Series that name one folder share one model in memory, and files that have not changed are not loaded again."""

    def __init__(self, progress: Callable[[], None] = lambda: None) -> None:
        self._progress = progress
        self._loaded: dict[_Stamp, Bundle] = {}

    def load(self, config: Config, as_configured: bool = False) -> dict[str, Bundle | InputError]:
        """Each series' bundle, or why it has none. Raises InputError if it cannot tell what is installed or trusted."""
        trusted = read_trusted(config.trusted_keys)
        folders = {one.name: Path(one.bundle) for one in config.series} if as_configured else bundle_folders(config)
        found: dict[_Stamp, Bundle | InputError] = {}
        bundles = {}
        for name, folder in folders.items():
            if (stamp := _stamp(folder, trusted)) not in found:
                found[stamp] = self._loaded.get(stamp) or _load(folder, trusted)
                self._progress()
            bundles[name] = found[stamp]
        self._loaded = {stamp: bundle for stamp, bundle in found.items() if isinstance(bundle, Bundle)}
        release_memory()
        return bundles


def bundle_folders(config: Config) -> dict[str, Path]:
    """The installed bundle where there is one, and else the configured."""
    installed, identify = BundleStore(config.state), cache(fingerprint)
    choices, folders = installed.choices(), {}
    for series in config.series:
        folders[series.name] = configured = Path(series.bundle)
        if choice := choices.get(series.name):
            folders[series.name] = installed.path(standing(choice, identify(configured, choice.over))[0], configured)
    return folders


def _load(folder: Path, trusted: TrustedKeys) -> Bundle | InputError:
    try:
        return load_bundle(folder, trusted)
    except InputError as error:
        return error
    except OSError as error:
        return InputError(f"cannot use {folder}: {error.strerror}")


def release_memory() -> None:
    """Loading bundles and history, or working off a backlog, frees megabytes, which glibc would keep."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def _stamp(folder: Path, trusted: TrustedKeys) -> _Stamp:
    names = (SPEC_FILE, MODEL_FILE, SIGNATURES_FILE) if trusted else (SPEC_FILE, MODEL_FILE)
    try:
        files = [(folder / name).stat() for name in names]
    except OSError:
        return (folder,)
    return folder, trusted, *((file.st_ino, file.st_size, file.st_ctime_ns) for file in files)
