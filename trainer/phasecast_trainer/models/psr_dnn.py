"""`psr-dnn`: tapering tanh layers on a C-C phase space, trained by Levenberg-Marquardt (Mei et al., 2019)."""

from collections.abc import Callable
from itertools import accumulate, product

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.algorithms.network import Network, random_network
from phasecast_trainer.model_base.interface import Fit
from phasecast_trainer.model_base.options import Search
from phasecast_trainer.model_base.task import Task
from phasecast_trainer.papers.psr_network import fit_deep
from phasecast_trainer.papers.structure_search import Layers

TAPER, NARROWEST = 0.75, 2
GRIDS = {"none": ((1,), (4,)), "budget": ((1, 2, 3), (2, 3, 4)), "full": ((1, 2, 3, 4, 5), (1, 2, 3, 4, 5, 6))}
"""For each search: the first layer's widths in multiples of the dimension, and the depths."""


def fit(task: Task) -> Fit:
    return fit_deep(task, _random, _choose_layers, "random weights")


def tapering(first: int, depth: int) -> Layers:
    """Each layer about three quarters of the last: 5-4-3-2."""
    widths = accumulate(range(depth - 1), lambda width, _: int(TAPER * width + 0.5), initial=first)
    return tuple(max(width, NARROWEST) for width in widths)


def _random(x: Floats, layers: Layers, rng: np.random.Generator) -> Network:
    return random_network((x.shape[1], *layers, 1), "tanh", rng)


def _choose_layers(error_of: Callable[[Layers], float], dimension: int, search: Search) -> Layers:
    return min((tapering(factor * dimension, depth) for factor, depth in product(*GRIDS[search])), key=error_of)
