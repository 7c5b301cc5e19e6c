"""Does onnxruntime compute what the trained model does?"""

from collections.abc import Callable, Sequence

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.bundle import CHECK_TOLERANCE
from phasecast_edge.bundle.runner import Runner
from phasecast_edge.bundle.spec import Check
from phasecast_edge.errors import InputError
from phasecast_trainer.model_base.interface import LOAD_INPUTS

Model = Callable[[dict[str, Floats]], dict[str, Floats]]

AGREEING_SHARE = 0.9
"""Trees and nearest neighbours jump, so at a few origins float32 rounding lands on the other side."""
_NUDGES, _NUDGE, _NUDGED_ROWS = 4, 3e-7, 16
_AT_ONCE = 8
_USUAL_LEVEL = 100  # standard deviations from zero


class ExportError(InputError):
    """The graph is not the trained model. The fault is phasecast's, but the user can get round it."""


def checked_example(model: Model, graph: bytes, inputs: dict[str, Floats], magnitude: float, spread: float) -> Check:
    """Compare the two on every row of `inputs`, and keep one row for the gateway to verify.

    The row kept is the one least moved by nudges the size of rounding, so that another processor passes too.
    """
    runner, rng = Runner(graph), np.random.default_rng(0)
    expected = _in_parts(lambda feed: model({name: x.astype(np.float64) for name, x in feed.items()}), inputs)

    def misses(feed: dict[str, Floats]) -> Floats:
        outputs = _in_parts(lambda part: runner.run(part).given(), feed)
        gaps = [
            np.abs(outputs[name] - wanted).reshape(len(wanted), -1) / (1 if name == "inflection" else magnitude)
            for name, wanted in expected.items()
        ]
        worst: Floats = np.nan_to_num(np.concatenate(gaps, axis=1), nan=np.inf).max(axis=1)
        return worst

    plain = misses(inputs)
    # Small swings on a high level use up float32's digits, and the rounding shows in the probabilities.
    tolerance = CHECK_TOLERANCE * max(magnitude / spread / _USUAL_LEVEL, 1)
    if (agreeing := (plain <= tolerance).mean()) < AGREEING_SHARE or not np.isfinite(plain).all():
        raise ExportError(
            f"onnxruntime agrees with the trained model at only {agreeing:.0%} of the origins compared, so no bundle "
            "was written: try another --model, and please report it"
        )
    best = np.argsort(plain, kind="stable")[:_NUDGED_ROWS]
    inputs, expected = ({name: rows[best] for name, rows in part.items()} for part in (inputs, expected))
    row = np.max([plain[best], *(misses(_nudged(inputs, rng)) for _ in range(_NUDGES))], axis=0).argmin()
    kept = {name: rows[row : row + 1] for name, rows in inputs.items()}
    return Check(*({name: _listed(x) for name, x in part.items()} for part in (kept, runner.run(kept).given())))


def _in_parts(model: Model, inputs: dict[str, Floats]) -> dict[str, Floats]:
    """A few rows at a time, since a long horizon takes much memory for each."""
    starts = range(0, len(inputs["delays"]), _AT_ONCE)
    parts = [model({name: rows[start : start + _AT_ONCE] for name, rows in inputs.items()}) for start in starts]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _nudged(inputs: dict[str, Floats], rng: np.random.Generator) -> dict[str, Floats]:
    return {
        name: (rows * rng.normal(1, _NUDGE, rows.shape)).astype(np.float32) if name in LOAD_INPUTS else rows
        for name, rows in inputs.items()
    }


def _listed(values: Floats) -> Sequence[float]:
    """The shortest decimals that read back as the same float32."""
    return tuple(float(str(value)) for value in values.astype(np.float32).ravel())
