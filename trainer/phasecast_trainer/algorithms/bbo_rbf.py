"""An RBF network whose hidden layer is chosen by biogeography-based optimisation (BBO)."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.algorithms.bbo import GENERATIONS, minimise
from phasecast_trainer.algorithms.rbf import RbfNetwork, fit_output, fit_rbf, responses
from phasecast_trainer.algorithms.sampling import spread_indices

RIDGE = 1e-5
SHIFT = 0.25
"""How far a centre may move from its k-means place, in deviations of each input."""
WIDTHS = (0.5, 2.0)
JUDGED_RESPONSES, JUDGED_OUTPUTS = 100_000, 4


@dataclass(frozen=True)
class WeightedRbf:
    """`network` reads each input times its gain."""

    gains: Floats
    network: RbfNetwork


@dataclass(frozen=True)
class _Habitats:
    """A habitat is a gain for each input, then a width for each unit, then the centres. `x` and `y` judge it."""

    units: int
    x: Floats
    y: Floats

    def decode(self, habitat: Floats) -> tuple[Floats, Floats, Floats]:
        """Gains, centres and sharpness. As in `fit_rbf`, a width counts in the centre's distance from the data."""
        inputs = self.x.shape[1]
        gains, widths = habitat[:inputs] ** 2, habitat[inputs : inputs + self.units]  # squared, so many are near 0
        centres = habitat[inputs + self.units :].reshape(self.units, inputs) * gains
        reach = np.sqrt(np.square(centres).sum(axis=1) + np.square(gains).sum())
        return gains, centres, 1 / (widths * reach)

    def cost(self, habitat: Floats) -> float:
        """The error on each half of the rows, of an output layer fitted on the other half."""
        gains, centres, sharpness = (part.astype(np.float32) for part in self.decode(habitat))
        hidden = responses(self.x * gains, centres, sharpness).astype(np.float64)
        halves, targets = hidden.reshape(2, -1, self.units), self.y.reshape(2, -1, self.y.shape[1])
        mean, level = halves.mean(axis=1, keepdims=True), targets.mean(axis=1, keepdims=True)
        centred = halves - mean
        gram = centred.transpose(0, 2, 1) @ centred + RIDGE * halves.shape[1] * np.eye(self.units)
        weights = np.linalg.solve(gram, centred.transpose(0, 2, 1) @ targets)
        return float(np.abs((halves[::-1] - mean) @ weights + level - targets[::-1]).mean())


def fit_bbo_rbf(
    x: Floats, y: Floats, units: int, rng: np.random.Generator, generations: int = GENERATIONS
) -> WeightedRbf:
    """For standardised `x[n, inputs]` in time order and `y[n, outputs]`. No generations gives the k-means network.

    BBO chooses the centres, their widths and how much each input counts; least squares gives the output layer.
    Habitats are judged across the two halves of the history, since neighbouring rows share a day's weather and a
    network that had only learned the date would look good on them.
    """
    plain = fit_rbf(x, y, units, rng, ridge=RIDGE)
    units, inputs = plain.centres.shape
    if not generations or units < 2:
        return WeightedRbf(np.ones(inputs), plain)
    rows = spread_indices(len(x), min(len(x), max(JUDGED_RESPONSES // units, 4 * units)) // 2 * 2)
    outputs = spread_indices(y.shape[1], JUDGED_OUTPUTS)
    habitats = _Habitats(units, x[rows].astype(np.float32), y[rows][:, outputs])
    centres = plain.centres.ravel()
    low = np.r_[np.full(inputs, 0.01), np.full(units, WIDTHS[0]), centres - SHIFT]
    high = np.r_[np.ones(inputs), np.full(units, WIDTHS[1]), centres + SHIFT]
    best = minimise(habitats.cost, np.r_[np.ones(inputs + units), centres], (low, high), rng, generations)
    gains, centres, sharpness = habitats.decode(best)
    return WeightedRbf(gains, fit_output(centres, sharpness, x * gains, y, ridge=RIDGE))
