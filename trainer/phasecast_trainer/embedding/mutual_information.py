"""The delay at which a reading tells least about a later one (Fraser and Swinney)."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.embedding.curves import first_minimum
from phasecast_trainer.embedding.vectors import standardised


@dataclass(frozen=True)
class DelayChoice:
    """`curve[t]` is the mutual information at delay t; `found` says whether it had a minimum."""

    delay: int
    curve: Floats
    found: bool


def mutual_information(x: Floats, max_delay: int, bins: int = 32) -> Floats:
    z = standardised(x)
    if not z.any():
        return np.zeros(max_delay + 1)
    level = np.minimum(((z - z.min()) / np.ptp(z) * bins + 1e-9).astype(np.int64), bins - 1)
    curve = []
    for t in range(min(max_delay, len(z) // 2) + 1):
        joint = np.bincount(level[: len(z) - t] * bins + level[t:], minlength=bins * bins).reshape(bins, bins)
        curve.append(_entropy(joint.sum(axis=0)) + _entropy(joint.sum(axis=1)) - _entropy(joint))
    return np.array(curve)


def choose_delay(x: Floats, max_delay: int) -> DelayChoice:
    curve = mutual_information(x, max_delay)
    minimum = first_minimum(curve)
    return DelayChoice(minimum or 1, curve, minimum is not None)


def _entropy(counts: Floats) -> float:
    shares = counts[counts > 0] / counts.sum()
    return float(-shares @ np.log2(shares))
