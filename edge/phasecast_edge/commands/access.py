"""Whether the service's user can use the files that a configuration names. Root, who runs `check`, can use any."""

import os
import pwd
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from phasecast_edge.config import Config
from phasecast_edge.errors import require
from phasecast_edge.mqtt.broker import CREDENTIALS
from phasecast_edge.storage.database import DATABASE
from phasecast_edge.storage.folder import acting_as, other_owner

UNIT_USER, UNIT_CONFIG = "phasecast", Path("/etc/phasecast")
_HIDDEN_BY_UNIT = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")


def check_access(path: Path, config: Config, bundles: Iterable[Path]) -> list[str]:
    """Raises InputError for files that the service cannot use. Returns warnings for those that its unit may hide."""
    unit_user = _unit_user(path)
    if os.geteuid() != 0 or not (user := unit_user or other_owner(config.state)):
        return []
    named = (str(path), *config.broker.files.values(), *config.trusted_keys)
    named += (config.weather.file,) if config.weather and config.weather.file else ()
    read = [Path(file).absolute() for file in named if not file.startswith(CREDENTIALS)]
    read += [file for folder in dict.fromkeys(bundles) for file in _bundle_files(folder)]
    read += config.state.glob("*/*.json")
    written = [config.state, *config.state.glob(f"{DATABASE}*")]
    written += [Path(config.metrics_file).parent] if config.metrics_file else []
    with acting_as(*user):
        obstacles = list(dict.fromkeys(_obstacles(read, written)))
    who = f"the service's user, {_name(user[0])},"
    mend = "change its group or owner with chgrp or chown, and its mode with chmod"
    require(not obstacles, "\n".join(f"{who} cannot {obstacle}: {mend}" for obstacle in obstacles))
    hidden = [top for top in _HIDDEN_BY_UNIT if any(file.resolve().is_relative_to(top) for file in (*read, *written))]
    warning = "the shipped unit hides {} from the service: move what the configuration names there to {}"
    return [warning.format(top, UNIT_CONFIG) for top in hidden if unit_user]


def _unit_user(path: Path) -> tuple[int, int] | None:
    """The shipped unit's user and group, if the configuration is in that unit's folder."""
    with suppress(KeyError):
        if path.absolute().parent.resolve() == UNIT_CONFIG.resolve():
            return pwd.getpwnam(UNIT_USER)[2:4]
    return None


def _bundle_files(folder: Path) -> list[Path]:
    return sorted(file for pattern in ("*.json", "*.onnx") for file in folder.glob(pattern))


def _obstacles(read: list[Path], written: list[Path]) -> Iterator[str]:
    """A file that does not exist is left to the check of its own kind."""
    for file in (*read, *written):
        needed, verb = (os.R_OK | os.W_OK, "write to") if file in written else (os.R_OK, "read")
        folders = (*reversed(file.parents), *reversed(Path(os.path.realpath(file)).parents))
        if closed := next((folder for folder in folders if _is_denied(folder, os.X_OK)), None):
            yield f"enter {closed}"
        elif _is_denied(file, needed):
            yield f"{verb} {file}"


def _is_denied(path: Path, mode: int) -> bool:
    return os.access(path, os.F_OK, effective_ids=True) and not os.access(path, mode, effective_ids=True)


def _name(user: int) -> str:
    with suppress(KeyError):
        return pwd.getpwuid(user).pw_name
    return str(user)
