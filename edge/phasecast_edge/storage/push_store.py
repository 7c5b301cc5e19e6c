"""The newest push that each series has taken, under `state_dir/pushes`.

It is apart from the database, so that setting a corrupt one aside does not let old deliveries in again.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

from phasecast_edge.bundle.saving import sync_folder, write_whole
from phasecast_edge.errors import InputError
from phasecast_edge.records import parse_record


@dataclass(frozen=True)
class LastPush:
    """`loads` counts the times that loading began. `copy` is the installed bundle's name, `cause` a refusal's."""

    number: int = 0
    id: str = ""
    state: Literal["taken", "installed", "refused"] = "taken"
    loads: int = 0
    copy: str = ""
    cause: str = ""


class PushStore:
    def __init__(self, state_dir: Path) -> None:
        self._folder = state_dir / "pushes"

    def read(self, series: str) -> LastPush:
        path = self._folder / f"{series}.json"
        try:
            return parse_record(LastPush, json.loads(path.read_bytes()))
        except FileNotFoundError:
            return LastPush()
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except ValueError:
            raise InputError(f"{path} is damaged, so an old delivery cannot be told from a new: remove it") from None

    def write(self, series: str, push: LastPush) -> None:
        """It is on the disk when this returns."""
        try:
            self._folder.mkdir(exist_ok=True)
            write_whole(self._folder, {f"{series}.json": json.dumps(asdict(push)).encode()})
            sync_folder(self._folder.parent)
        except OSError as error:
            raise InputError(f"cannot write in {self._folder}: {error.strerror}") from None
