"""What a worker is given, and what it gives back."""

from dataclasses import dataclass
from functools import cache
from importlib import metadata
from typing import Literal

from phasecast_edge.bundle.bundle import BundleFiles
from phasecast_edge.errors import InputError
from phasecast_trainer.fleet.manifest import Settings
from phasecast_trainer.fleet.sources import FileData, TagData

Outcome = Literal["trained", "replaced", "kept", "unchanged", "failed"]


@dataclass(frozen=True)
class Job:
    """`old` is the bundle to beat. Where one is there but need not be beaten, `overridden` says why."""

    name: str
    data: FileData | TagData
    settings: Settings
    old: BundleFiles | None = None
    overridden: str = ""


@dataclass(frozen=True)
class Accuracy:
    """On a span that the model was not fitted on. A load that never changes has no `skill`."""

    start: str
    end: str
    origins: int
    mae: float
    skill: float | None
    coverage: float


@dataclass(frozen=True)
class DataQuality:
    """The history's slots, and the shares of them with each fault."""

    slots: int
    missing: float
    spikes: float
    stuck: float


@dataclass(frozen=True)
class Contest:
    """`gain` is the share of the old bundle's error that the new model removes, if there was any."""

    old_mae: float
    new_mae: float
    gain: float | None


@dataclass(frozen=True)
class Push:
    """`to` is the gateway and its series."""

    to: str
    outcome: Literal["running", "waiting", "unchanged", "failed"]
    message: str


@dataclass(frozen=True)
class Summary:
    """A series as the overview has it. `model`, `unit` and `accuracy` are of the bundle that is now in its folder."""

    name: str
    outcome: Outcome
    message: str
    source: str = ""
    model: str | None = None
    unit: str | None = None
    accuracy: Accuracy | None = None
    quality: DataQuality | None = None
    contest: Contest | None = None
    report: str | None = None
    push: Push | None = None


@dataclass(frozen=True)
class JobResult:
    """`bundle` is None where the old one stays."""

    summary: Summary
    report: bytes = b""
    bundle: BundleFiles | None = None


@cache
def version() -> str:
    return metadata.version("phasecast")


def cause_of(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else repr(error)


def failure(name: str, cause: str) -> JobResult:
    return JobResult(Summary(name, "failed", cause))
