"""The random draws that the simulator is made of."""

import numpy as np
from scipy.signal import lfilter

from phasecast_edge.arrays import Floats


class Chance:
    def __init__(self, generator: np.random.Generator) -> None:
        self.generator = generator

    def happens(self, probability: float) -> bool:
        return self.generator.random() < probability

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self.generator.random()

    def size(self, low: float, high: float) -> float:
        """Uniform in the logarithm."""
        return float(low * (high / low) ** self.generator.random())

    def whole(self, low: int, high: int) -> int:
        """From `low` up to, but not, `high`."""
        return int(self.generator.integers(low, high))

    def normal(self, *shape: int) -> Floats:
        return self.generator.standard_normal(shape)

    def wander(self, count: int, memory: float, smooth: bool = False) -> Floats:
        """A stationary process of unit variance that forgets in `memory` steps. A smooth one keeps its slope too."""
        stride = max(int(memory / 12), 1)
        steps, keep = count // stride + 2, np.exp(-stride / memory)
        shocks = self.normal(steps)
        if smooth:
            shocks = lagged(shocks, memory / stride / 3)
            shocks /= shocks.std() * np.sqrt(1 + memory / stride / 2)
        path: Floats = lfilter([np.sqrt(1 - keep**2)], [1, -keep], shocks, zi=self.normal(1) * keep)[0]
        return np.interp(np.arange(count) / stride, np.arange(steps), path) if stride > 1 else path[:count]

    def switching(self, count: int, on: float, off: float) -> Floats:
        """0 or 1, for stays of about so many steps."""
        stays = self.generator.gamma(2, 0.5, (int(count / (on + off) * 2) + 8, 2)) * [off, on]
        edges = np.cumsum(stays) - self.between(0, on + off)
        return (np.searchsorted(edges, np.arange(count)) % 2).astype(float)


def lagged(values: Floats, memory: float) -> Floats:
    """Through a first-order lag of `memory` steps."""
    keep = np.exp(-1 / memory)
    result: Floats = lfilter([1 - keep], [1, -keep], values, zi=values[:1] * keep)[0]
    return result


def rise(values: Floats) -> Floats:
    """From 0 to 1, around 0."""
    result: Floats = 0.5 + 0.5 * np.tanh(values / 2)
    return result
