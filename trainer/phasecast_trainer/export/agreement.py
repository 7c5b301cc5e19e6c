"""Does onnxruntime compute what the trained model does?"""

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.bundle import CHECK_TOLERANCE
from phasecast_edge.bundle.runner import Runner
from phasecast_edge.bundle.spec import Check
from phasecast_trainer.fitting.interface import LOAD_INPUTS
from phasecast_trainer.training import Trained

AGREEING_SHARE = 0.9
"""Trees and nearest neighbours jump, so at a few origins float32 rounding lands on the other side."""
_NUDGES, _NUDGE = 4, 3e-7


class ExportError(RuntimeError):
    """The graph is not the trained model. This is a fault in phasecast, not in the user's data."""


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
    if (agreeing := (plain <= CHECK_TOLERANCE).mean()) < AGREEING_SHARE or not np.isfinite(plain).all():
        raise ExportError(f"onnxruntime agrees with the trained model at only {agreeing:.0%} of the origins compared")
    row = np.max([plain, *(misses(_nudged(inputs, rng)) for _ in range(_NUDGES))], axis=0).argmin()
    return Check(
        {name: _listed(rows[row]) for name, rows in inputs.items()},
        {name: _listed(rows[row]) for name, rows in expected.items()},
    )


def _nudged(inputs: dict[str, Floats], rng: np.random.Generator) -> dict[str, Floats]:
    return {
        name: (rows * rng.normal(1, _NUDGE, rows.shape)).astype(np.float32) if name in LOAD_INPUTS else rows
        for name, rows in inputs.items()
    }


def _listed(values: Floats) -> tuple[float, ...]:
    """The shortest decimals that read back as the same float32."""
    return tuple(float(str(value)) for value in values.astype(np.float32).ravel())
