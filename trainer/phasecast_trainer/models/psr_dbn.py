"""`psr-dbn`: a deep belief network on a C-C phase space (Shi et al., 2019)."""

from collections.abc import Callable

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.algorithms.network import Network, random_network
from phasecast_trainer.algorithms.rbm import pretrain
from phasecast_trainer.model_base.interface import Fit
from phasecast_trainer.model_base.options import Search
from phasecast_trainer.model_base.task import Task
from phasecast_trainer.papers.psr_network import fit_deep
from phasecast_trainer.papers.structure_search import MAX_DEPTH, Layers, search_grid, search_layers

SEARCH_FITS = 12


def fit(task: Task) -> Fit:
    if task.options.pretraining:
        return fit_deep(task, _pretrained, _choose_layers, "stacked RBMs")
    return fit_deep(task, _random, _choose_layers, "random weights")


def _pretrained(x: Floats, layers: Layers, rng: np.random.Generator) -> Network:
    return pretrain(x, layers, 1, rng)


def _random(x: Floats, layers: Layers, rng: np.random.Generator) -> Network:
    return random_network((x.shape[1], *layers, 1), "sigmoid", rng)


def _choose_layers(error_of: Callable[[Layers], float], dimension: int, search: Search) -> Layers:
    if search == "none":
        return (2 * dimension,) * MAX_DEPTH
    return search_grid(error_of, dimension) if search == "full" else search_layers(error_of, dimension, SEARCH_FITS)
