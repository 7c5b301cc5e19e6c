"""Loading a bundle folder, and verifying it before it is trusted."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from weakref import WeakValueDictionary

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.inputs import build_inputs
from phasecast_edge.bundle.keys import TrustedKeys
from phasecast_edge.bundle.past import Past, Profile
from phasecast_edge.bundle.runner import ModelError, Outputs, Runner
from phasecast_edge.bundle.signatures import Signatures, check_signed, read_signatures
from phasecast_edge.bundle.spec import KINDS, Spec
from phasecast_edge.errors import InputError, require

SPEC_FILE, MODEL_FILE = "spec.json", "model.onnx"
MAX_BYTES = {SPEC_FILE: 4 << 20, MODEL_FILE: 64 << 20}
CHECK_TOLERANCE = 1e-3
"""Of the load's magnitude, or of a probability. Processors round float32 differently, by far less than this."""
_RUNNERS: WeakValueDictionary[str, Runner] = WeakValueDictionary()
"""By SHA-256, while in use. Starters of one interval and horizon have one graph, whatever their zone or unit."""


@dataclass(frozen=True)
class BundleFiles:
    spec: bytes
    graph: bytes
    signatures: Signatures = field(default_factory=dict)


@dataclass(frozen=True)
class Bundle:
    spec: Spec
    runner: Runner
    profile: Profile

    @classmethod
    def verified(cls, spec: Spec, graph: bytes) -> "Bundle":
        """The bundle, if the graph is the one that the spec names and gives the spec's check output here."""
        require(hashlib.sha256(graph).hexdigest() == spec.sha256, f"its SHA-256 is not the one in {SPEC_FILE}")
        runner = _RUNNERS[spec.sha256] = _RUNNERS.get(spec.sha256) or Runner(graph)
        _run_check(spec, runner)
        return cls(spec, runner, Profile(np.array(spec.profile or [0.0]), spec.timezone))

    def predict(self, past: Past, origins: Ints) -> Outputs:
        return self.runner.run(build_inputs(self.spec.embedding, self.spec.inputs, past, origins))


def load_bundle(folder: Path, trusted: TrustedKeys = frozenset()) -> Bundle:
    return open_bundle(folder, trusted)[0]


def open_bundle(folder: Path, trusted: TrustedKeys = frozenset()) -> tuple[Bundle, BundleFiles]:
    """The bundle and the very bytes that were verified. With `trusted` keys, the signature comes before any parsing."""
    require(folder.is_dir(), f"there is no bundle folder at {folder}: `phasecast train --out` makes one")
    name = SPEC_FILE
    try:
        text, signatures = _read(folder / name), read_signatures(folder)
        if trusted:
            check_signed(text, signatures, trusted)
        spec = Spec.from_json(text)
        name = MODEL_FILE
        graph = _read(folder / name)
        return Bundle.verified(spec, graph), BundleFiles(text, graph, signatures)
    except InputError as error:
        raise type(error)(f"cannot use {folder / name}: {error}") from None


def _read(path: Path) -> bytes:
    limit = MAX_BYTES[path.name]
    try:
        require(path.is_file(), f"there is no such file; a bundle holds {MODEL_FILE} and {SPEC_FILE}")
        size = path.stat().st_size
        require(size <= limit, f"it is larger than the limit of {limit >> 20} MB")
        with path.open("rb") as file:
            return file.read(size)  # no more, should it be growing or its size be false
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None


def _run_check(spec: Spec, runner: Runner) -> None:
    widths = spec.embedding.widths | {other.kind: other.width for other in spec.inputs}
    given = {name: len(row) for name, row in spec.check.inputs.items()}
    require(given == widths, f"the check input has widths {given}, but the spec describes {widths}")
    try:
        outputs = runner.run({name: np.array([row], np.float32) for name, row in spec.check.inputs.items()})
    except ModelError as error:
        raise InputError(f"it fails on the check input: {error}") from None
    magnitude = spec.training.magnitude if spec.training else max(map(abs, spec.check.inputs["delays"])) or 1.0
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(("forecast", "p10", "p90"), (1, spec.horizon))
    shapes["inflection"] = (1, len(spec.inflection.leads), len(KINDS))
    if spec.learning:
        shapes["features"] = (1, spec.horizon, len(spec.learning.features))
    for name, shape in shapes.items():
        output, is_load = getattr(outputs, name), name != "inflection"
        require(np.shape(output) == shape, f"its output {name} has shape {np.shape(output)}, not {shape}")
        tolerance = CHECK_TOLERANCE * (magnitude if is_load else 1)
        agrees = _agree(output.ravel(), np.array(spec.check.outputs.get(name, ())), tolerance)
        require(agrees, f"its output {name} for the check input is not what it was at training: copy the bundle again")


def _agree(got: Floats, expected: Floats, tolerance: float) -> bool:
    return got.shape == expected.shape and bool((np.abs(got - expected) <= tolerance).all())
