"""Intervals of a fixed width for each step, from the errors on the hold-out."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.model_base.interface import Reads, Window


@dataclass(frozen=True)
class HoldoutBand:
    below: Floats
    above: Floats
    reads = Reads((0,))

    @classmethod
    def fit(cls, errors: Floats) -> "HoldoutBand":
        """`errors` is the truth less the forecast, `[origins, horizon]`, with NaN where there was no truth."""
        low, high = np.nanquantile(errors, [0.1, 0.9], axis=0)
        return cls(np.maximum(-low, 0), np.maximum(high, 0))

    def bounds(self, window: Window, forecast: Floats) -> tuple[Floats, Floats]:
        return forecast - self.below, forecast + self.above
