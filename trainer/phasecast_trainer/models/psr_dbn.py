"""`psr-dbn`: a deep belief network on a C-C phase space (Shi et al., 2019)."""

from functools import cache, partial

from phasecast_trainer.learning.levenberg import Tuned, fine_tune
from phasecast_trainer.learning.network import Network
from phasecast_trainer.learning.rbm import pretrain
from phasecast_trainer.learning.sampling import spread_indices
from phasecast_trainer.models.interface import Fit
from phasecast_trainer.models.recursive import Recursion, Recursive
from phasecast_trainer.models.spaces import space_by_cc
from phasecast_trainer.models.structure_search import Layers, search_layers
from phasecast_trainer.models.task import Task
from phasecast_trainer.tracing.blocks import run_network

# The budget is counted in fits, rows and iterations. Counted in seconds, the seed would not decide the result.
SEARCH_FITS, SEARCH_ROWS, SEARCH_ITERATIONS = 12, 4000, 50
FINAL_ROWS, FINAL_ITERATIONS = 16_000, 150
PATIENCE = 15


def fit(task: Task) -> Fit:
    task.progress("Finding the delay and dimension (C-C method)")
    space, basis = space_by_cc(task.fitting_series, task.day)
    recursion = Recursion.prepare(task, space)
    x, y = recursion.examples(task, FINAL_ROWS)
    sample, judge = spread_indices(len(x), SEARCH_ROWS), recursion.judge(task)

    def error_of(network: Network) -> float:
        return judge(partial(run_network, network))

    @cache
    def trial(layers: Layers) -> Tuned:
        task.progress(f"Trying the structure {spell((space.dimension, *layers, 1))}")
        start = pretrain(x[sample], layers, 1, task.rng(f"dbn {layers}"))
        return fine_tune(start, x[sample], y[sample], error_of, iterations=SEARCH_ITERATIONS, patience=PATIENCE)

    layers = search_layers(lambda layers: trial(layers).error, space.dimension, SEARCH_FITS)
    task.progress("Fine-tuning the best structure")
    network = fine_tune(trial(layers).network, x, y, error_of, iterations=FINAL_ITERATIONS, patience=PATIENCE).network
    structure = {
        "phase space": basis,
        "network": f"{spell(network.widths)}, the best of {trial.cache_info().currsize} structures",
    }
    return Fit(Recursive(recursion, partial(run_network, network)), space, structure)


def spell(widths: Layers) -> str:
    return "-".join(map(str, widths))
