"""What a bundle gives the gateway to go on from: features to learn with, what training learned, and the last weeks."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.packed import Packed
from phasecast_edge.errors import require

MAX_FEATURES = 64
WEATHER_TERMS = 21


def step_groups(horizon: int) -> list[slice]:
    """Each has its own correction: steps 1, 2, 3 to 4, 5 to 8 and so on."""
    edges = [0, *(2**power for power in range((horizon - 1).bit_length())), horizon]
    return [slice(*pair) for pair in pairwise(edges)]


def regression_size(columns: int) -> int:
    """How many numbers a regression on so many columns is kept in."""
    return columns * (columns + 4) + 2


@dataclass(frozen=True)
class Learning:
    """`features` name the graph's output of that name. `caution` is the days of evidence that each must outweigh.

    `correction` and `weather` are the learner's state after the training history, where there was one.
    """

    features: tuple[str, ...]
    caution: tuple[float, ...]
    correction: Packed | None = None
    weather: Packed | None = None

    def __post_init__(self) -> None:
        require(0 < len(self.features) <= MAX_FEATURES, f"there must be 1 to {MAX_FEATURES} features")
        require(len(self.caution) == len(self.features), "caution must have a value for each feature")
        require(all(0.01 <= days <= 1e6 for days in self.caution), "caution must be from 0.01 to a million days")

    def correction_shape(self, horizon: int) -> tuple[int, int]:
        """A row for each group of steps: three records of error, and a regression with a column for the weather."""
        return len(step_groups(horizon)), 3 + regression_size(len(self.features) + 1)

    def check(self, horizon: int) -> None:
        groups, width = self.correction_shape(horizon)
        for packed, size in ((self.correction, groups * width), (self.weather, regression_size(WEATHER_TERMS))):
            fits = packed is None or (packed.values.size == size and np.isfinite(packed.values).all())
            require(fits, "learning holds a state that does not fit its features and the horizon")


@dataclass(frozen=True)
class Recent:
    """The last slots of the training history, up to the one that ends at `end` in epoch seconds, with NaN for holes."""

    end: int
    load: Packed

    def __post_init__(self) -> None:
        require(0 <= self.end < 2**40, "end must be a time in epoch seconds")

    def merged(self, start: int, interval: int, load: Floats) -> Floats:
        """`load`, whose first slot ends at `start`, with these in its holes. Its last slot stays as it is."""
        stop = (self.end - start) // interval + 1
        if stop <= 0:
            return load
        own, merged = self.load.values, load.copy()
        holes = np.flatnonzero(np.isnan(load[: min(stop, len(load) - 1)]))
        holes = holes[holes >= stop - len(own)]
        merged[holes] = own[holes - stop + len(own)]
        return merged
