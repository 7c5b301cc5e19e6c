"""Does onnxruntime compute what the trained model does?"""

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.bundle import CHECK_TOLERANCE
from phasecast_edge.bundle.runner import Runner
from phasecast_edge.bundle.spec import Check
from phasecast_edge.errors import InputError
from phasecast_trainer.model_base.interface import LOAD_INPUTS
from phasecast_trainer.training import Trained

AGREEING_SHARE = 0.9
"""Trees and nearest neighbours jump, so at a few origins float32 rounding lands on the other side."""
_NUDGES, _NUDGE = 4, 3e-7
_USUAL_LEVEL = 100  # standard deviations from zero


class ExportError(InputError):
    """The graph is not the trained model. The fault is phasecast's, but the user can get round it."""


def checked_example(trained: Trained, graph: bytes, inputs: dict[str, Floats], magnitude: float) -> Check:
    """Compare the two on every row of `inputs`, and keep one row for the gateway to verify.

    The row kept is the one least moved by nudges the size of rounding, so that another processor passes too.
    """
    runner, rng = Runner(graph), np.random.default_rng(0)
    expected = trained.outputs({name: rows.astype(np.float64) for name, rows in inputs.items()})

    def misses(feed: dict[str, Floats]) -> Floats:
        outputs = runner.run(feed)._asdict()
        gaps = [
            np.abs(outputs[name] - wanted).reshape(len(wanted), -1) / (1 if name == "inflection" else magnitude)
            for name, wanted in expected.items()
        ]
        worst: Floats = np.nan_to_num(np.concatenate(gaps, axis=1), nan=np.inf).max(axis=1)
        return worst

    plain = misses(inputs)
    # Small swings on a high level use up float32's digits, and the rounding shows in the probabilities.
    tolerance = CHECK_TOLERANCE * max(magnitude / trained.task.scale / _USUAL_LEVEL, 1)
    if (agreeing := (plain <= tolerance).mean()) < AGREEING_SHARE or not np.isfinite(plain).all():
        raise ExportError(
            f"onnxruntime agrees with the trained model at only {agreeing:.0%} of the origins compared, so no bundle "
            "was written: try another --model, and please report it"
        )
    row = np.max([plain, *(misses(_nudged(inputs, rng)) for _ in range(_NUDGES))], axis=0).argmin()
    kept = {name: rows[row : row + 1] for name, rows in inputs.items()}
    return Check(*({name: _listed(x) for name, x in part.items()} for part in (kept, runner.run(kept)._asdict())))


def _nudged(inputs: dict[str, Floats], rng: np.random.Generator) -> dict[str, Floats]:
    return {
        name: (rows * rng.normal(1, _NUDGE, rows.shape)).astype(np.float32) if name in LOAD_INPUTS else rows
        for name, rows in inputs.items()
    }


def _listed(values: Floats) -> tuple[float, ...]:
    """The shortest decimals that read back as the same float32."""
    return tuple(float(str(value)) for value in values.astype(np.float32).ravel())
