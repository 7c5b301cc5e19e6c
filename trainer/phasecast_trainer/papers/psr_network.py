"""What `psr-dbn` and `psr-dnn` share: a C-C phase space, a search for the layers, and a network run recursively."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.errors import require
from phasecast_trainer.algorithms.backprop import backpropagate
from phasecast_trainer.algorithms.levenberg import Tuned, fine_tune
from phasecast_trainer.algorithms.network import Network
from phasecast_trainer.algorithms.sampling import spread_indices
from phasecast_trainer.model_base.interface import Fit
from phasecast_trainer.model_base.options import Search
from phasecast_trainer.model_base.phase_space import choose_space, space_by_cc
from phasecast_trainer.model_base.task import Task
from phasecast_trainer.papers.recursive import Recursion, Recursive, Step
from phasecast_trainer.papers.structure_search import Layers
from phasecast_trainer.papers.training_budget import FINAL, TRIAL, UNHURRIED, Budget, parameter_count
from phasecast_trainer.tracing.blocks import run_network

PATIENCE = 15
MOST_PARAMETERS, MOST_IN_A_BUDGET = 5000, 1500
"""Levenberg-Marquardt holds a matrix of the parameters squared, and factors it at every iteration."""

Start = Callable[[Floats, Layers, np.random.Generator], Network]
"""From the scaled delay vectors and the hidden layers to a network that is ready for fine-tuning."""
Choose = Callable[[Callable[[Layers], float], int, Search], Layers]
"""From a structure's hold-out error, the dimension and how hard to search, to the hidden layers."""


@dataclass(frozen=True)
class _Tuner:
    task: Task
    x: Floats
    y: Floats
    judge: Callable[[Step], float]

    def tune(self, network: Network, budget: Budget) -> Tuned:
        count, iterations = budget.share(parameter_count(network.widths), len(self.x))
        descent = None
        if self.task.options.backprop:  # its passes are cheap at any size, and it needs many
            descent = partial(backpropagate, rng=self.task.rng(f"batches {network.widths}"))
            count, iterations = budget.rows, budget.iterations
        rows = spread_indices(len(self.x), count)
        return fine_tune(
            network, self.x[rows], self.y[rows], self._error, iterations=iterations, patience=PATIENCE, descent=descent
        )

    def _error(self, network: Network) -> float:
        return self.judge(partial(run_network, network))


def fit_deep(task: Task, start: Start, choose: Choose, starting: str) -> Fit:
    """`starting` says in a few words what `start` does."""
    options, search = task.options, task.options.search or "budget"
    task.progress("Finding the delay and dimension (C-C method)")
    space, basis = choose_space(task, task.fitting_series, space_by_cc)
    recursion = Recursion.prepare(task, space)
    tuner = _Tuner(task, *recursion.examples(task, FINAL.rows), recursion.judge(task))
    full = search == "full"
    largest = MOST_PARAMETERS if full else min(MOST_IN_A_BUDGET, 2 * len(tuner.x))

    def size(layers: Layers) -> int:
        return parameter_count((space.dimension, *layers, 1))

    @cache
    def trial(layers: Layers) -> Tuned:
        task.progress(f"Trying the structure {_spell((space.dimension, *layers, 1))}")
        network = start(tuner.x[spread_indices(len(tuner.x), TRIAL.rows)], layers, task.rng(f"dbn {layers}"))
        return tuner.tune(network, replace(TRIAL, work=UNHURRIED.work) if full else TRIAL)

    def error_of(layers: Layers) -> float:
        return trial(layers).error if size(layers) <= largest else np.inf

    layers = options.layers or choose(error_of, space.dimension, search)
    require(
        size(layers) <= MOST_PARAMETERS,
        f"the network {_spell((space.dimension, *layers, 1))} has {size(layers)} parameters, and the limit is "
        f"{MOST_PARAMETERS}: give smaller --layers or a lower --dimension",
    )
    chosen = trial(layers).network
    task.progress("Fine-tuning the best structure")
    network = tuner.tune(chosen, UNHURRIED if full or options.layers else FINAL).network
    tried = trial.cache_info().currsize
    structure = {
        "phase space": basis,
        "network": _spell(network.widths) + (f", the best of {tried} structures" if tried > 1 else ""),
        "training": f"{starting}, then {'back-propagation' if options.backprop else 'Levenberg-Marquardt'}",
    }
    return Fit(Recursive(recursion, partial(run_network, network)), space, structure)


def _spell(widths: Layers) -> str:
    return "-".join(map(str, widths))
