"""spec.json: everything about a model that the gateway needs beside its graph."""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Any

from phasecast_edge.bundle.calendar import DaysInput, Holidays
from phasecast_edge.bundle.inputs import INPUT_KINDS, Embedding, Input
from phasecast_edge.bundle.learning import Learning, Recent
from phasecast_edge.errors import InputError, TooNewError, require
from phasecast_edge.grid import DAY
from phasecast_edge.local_time import find_zone
from phasecast_edge.records import parse_record

FORMAT_VERSION = 2
MAX_HORIZON = 1440
MAX_PROFILE = 10_080
MAX_ITEMS = 200_000
"""Well above what the trainer writes. Parsed JSON can take 30 times the memory of its text."""
SMALLEST_LOAD, LARGEST_LOAD = 1e-30, 1e30
"""Of the load's magnitude, which the graph's float32 must hold."""
KINDS = ("peak", "valley")
"""The kinds of inflection, in the order of the graph's `inflection` output."""


@dataclass(frozen=True)
class Inflection:
    """What counts as an inflection, and when one is announced. Lengths are in slots.

    `scale` is the load change that weighs as much as one `arm` of time, and `threshold` the least sharp degree.
    The graph scores each of `leads`; an alert is raised when the best of them is at most `notice` ahead and
    scores at least `probability`. A starter has no `scale`: the gateway finds it.
    """

    scale: float | None
    threshold: float
    smoothing: int
    arm: int
    leads: tuple[int, ...]
    notice: int
    probability: float

    def __post_init__(self) -> None:
        require(self.scale is None or self.scale > 0, "scale must be above 0")
        require(0 < self.threshold < 1 and 0 < self.probability < 1, "threshold and probability must be in (0, 1)")
        require(0 <= self.smoothing <= MAX_HORIZON, f"smoothing must be from 0 to {MAX_HORIZON} slots")
        require(0 < len(self.leads) <= MAX_HORIZON, f"there must be 1 to {MAX_HORIZON} leads")
        lengths = (self.arm, self.notice, *self.leads)
        require(all(0 < n <= MAX_HORIZON for n in lengths), f"arm, notice and leads must be 1 to {MAX_HORIZON} slots")

    @property
    def known_scale(self) -> float:
        assert self.scale, "a starter's rule gets its scale from the core's `Scale`"
        return self.scale


@dataclass(frozen=True)
class Training:
    """The span that the model was fitted on, and the range and usual behaviour of the load in it.

    Loads within `zero_band` count as zero. `zero_run` is the longest ordinary stay there and `flat_run` the longest
    at any other one value, both in seconds.
    """

    start: str
    end: str
    low: float
    high: float
    flat_run: int = 0
    zero_run: int = 0
    zero_band: float = 0.0

    def __post_init__(self) -> None:
        require(self.low <= self.high, "low must not be above high")
        require(
            SMALLEST_LOAD <= self.magnitude <= LARGEST_LOAD,
            f"the load's size must be from {SMALLEST_LOAD:g} to {LARGEST_LOAD:g}: train in another unit, with --scale",
        )
        require(min(self.flat_run, self.zero_run, self.zero_band) >= 0, "runs and zero_band must not be negative")
        require(max(self.flat_run, self.zero_run) < 2**40, "flat_run and zero_run must be lengths in seconds")
        require(self.span[0] <= self.span[1], "start must not be after end")

    @cached_property
    def span(self) -> tuple[float, float]:
        try:
            return datetime.fromisoformat(self.start).timestamp(), datetime.fromisoformat(self.end).timestamp()
        except (ValueError, OverflowError):
            raise InputError("start and end must be times such as 2026-03-02T10:15:00Z") from None

    @cached_property
    def magnitude(self) -> float:
        """The size of the load, for anything that must not depend on its unit."""
        return max(abs(self.low), abs(self.high)) or 1.0


@dataclass(frozen=True)
class Validation:
    """Mean absolute errors per step on the hold-out, which starts at `start`."""

    start: str
    origins: int
    mae: tuple[float, ...]
    persistence_mae: tuple[float, ...]


@dataclass(frozen=True)
class Check:
    """One row of each input and the flattened outputs that the graph gave for it at export."""

    inputs: dict[str, Sequence[float]]
    outputs: dict[str, Sequence[float]]

    def __post_init__(self) -> None:
        largest = max((abs(value) for row in self.inputs.values() for value in row), default=0)
        require(largest <= LARGEST_LOAD, f"inputs must be within {LARGEST_LOAD:g} of 0")


@dataclass(frozen=True)
class Spec:
    """A starter has seen no load, so it has no `training` or `validation`, and its `profile` is empty."""

    format_version: int
    model: str
    sha256: str
    interval: int
    horizon: int
    unit: str
    timezone: str
    embedding: Embedding
    inputs: tuple[Input, ...]
    inflection: Inflection
    training: Training | None
    validation: Validation | None
    structure: dict[str, Any]
    profile: Sequence[float]
    check: Check
    learning: Learning | None = None
    recent: Recent | None = None
    weather_forecast: bool = False
    """Whether it was trained with one, and so is expected to get one."""

    def __post_init__(self) -> None:
        require(re.fullmatch(r"[\w.-]{1,64}", self.model), f"model must be a short name, not {self.model!r:.60}")
        require(len(self.unit) <= 32, "unit must be at most 32 characters")
        require(1 <= self.interval <= DAY, f"interval must be from 1 to {DAY} seconds, not {self.interval}")
        require(1 <= self.horizon <= MAX_HORIZON, f"horizon must be 1 to {MAX_HORIZON} steps, not {self.horizon}")
        require(len(self.profile) <= MAX_PROFILE, f"profile must have at most {MAX_PROFILE} values")
        is_trained = {bool(part) for part in (self.training, self.validation, self.profile)}
        require(len(is_trained) == 1, "training, validation and profile must be given together, or all be left empty")
        require(len({other.kind for other in self.inputs}) == len(self.inputs), "inputs lists one kind twice")
        if self.validation:
            steps = {len(self.validation.mae), len(self.validation.persistence_mae)}
            require(steps == {self.horizon}, "validation must have one error for each step of the horizon")
            largest = max(map(abs, (*self.profile, *self.validation.mae, *self.validation.persistence_mae)))
            require(largest <= LARGEST_LOAD, f"profile and validation must be within {LARGEST_LOAD:g} of 0")
        if self.learning:
            self.learning.check(self.horizon)
        find_zone(self.timezone)

    @cached_property
    def label(self) -> str:
        """The model as messages name it."""
        return f"{self.model}@{self.sha256[:8]}"

    @cached_property
    def span(self) -> int:
        """How many slots before the origin the inputs read."""
        return max(part.span for part in (self.embedding, *self.inputs))

    @cached_property
    def holidays(self) -> Holidays:
        return next((other.holidays for other in self.inputs if isinstance(other, DaysInput)), Holidays())

    @property
    def trained_span(self) -> tuple[float, float]:
        """The first and last time that the model has seen. A starter's lie before any reading."""
        return self.training.span if self.training else (0.0, 0.0)

    @property
    def trained_range(self) -> str:
        """For a sentence."""
        if not self.training:
            return "trained on no history"
        return f"trained on {self.training.low:g} to {self.training.high:g} {self.unit}".rstrip()

    def to_json(self) -> str:
        """One top-level key a line, so that the file is both compact and readable."""
        spell = json.JSONEncoder(allow_nan=False, default=list).encode
        lines = [f" {spell(key)}: {spell(value)}" for key, value in asdict(self).items()]
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> "Spec":
        raw = text.encode() if isinstance(text, str) else text
        require(sum(map(raw.count, b",[{")) <= MAX_ITEMS, f"it has more than the limit of {MAX_ITEMS:,} values")
        try:
            data = json.loads(text, parse_float=lru_cache(256)(float))  # most of a check repeats a few numbers
        except (ValueError, RecursionError) as error:
            raise InputError(f"it is not valid JSON ({error})") from None
        if isinstance(data, dict):
            _refuse_newer(data)
        return parse_record(cls, data)


def _refuse_newer(data: dict[str, Any]) -> None:
    """Comes before any other complaint, since the keys of a newer format need not make sense here."""
    version, inputs = data.get("format_version"), data.get("inputs")
    if type(version) is not int or version < 1:
        raise InputError(f"format_version must be a whole number from 1 up, not {version!r:.60}")
    if version > FORMAT_VERSION:
        raise TooNewError(
            f"it has format version {version}, newer than the {FORMAT_VERSION} that this phasecast reads: "
            "upgrade phasecast"
        )
    for other in inputs if isinstance(inputs, list) else ():
        if isinstance(other, dict) and other.get("kind") not in INPUT_KINDS:
            raise TooNewError(f"the model needs an input of unknown kind {other.get('kind')!r:.60}: upgrade phasecast")
