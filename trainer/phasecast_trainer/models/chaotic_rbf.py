"""`chaotic-rbf`: a self-organised RBF network on the load's phase space, iterated (Niu et al., 2015)."""

from functools import partial
from itertools import product

from phasecast_trainer.algorithms.rbf import fit_output, fit_rbf
from phasecast_trainer.model_base.interface import Fit
from phasecast_trainer.model_base.phase_space import choose_space, space_by_information
from phasecast_trainer.model_base.task import Task
from phasecast_trainer.papers.rbf_units import unit_count
from phasecast_trainer.papers.recursive import Recursion, Recursive
from phasecast_trainer.tracing.blocks import run_rbf

MOST_UNITS, MOST_ROWS = 160, 16_000
WIDTHS, RIDGES = (0.35, 0.5, 0.7, 1.0), (1e-6, 1e-5, 1e-4, 1e-3)


def fit(task: Task) -> Fit:
    task.progress("Finding the delay and dimension (mutual information and Cao's method)")
    space, basis = choose_space(task, task.fitting_series, space_by_information)
    recursion = Recursion.prepare(task, space)
    x, y = recursion.examples(task, MOST_ROWS)
    task.progress("Placing the centres and choosing their width")
    placed = fit_rbf(x, y[:, None], unit_count(task.options, len(x), MOST_UNITS), task.rng("rbf"))
    networks = (
        fit_output(placed.centres, placed.sharpness / width, x, y[:, None], ridge=ridge)
        for width, ridge in product(WIDTHS, RIDGES)
    )
    step = min((partial(run_rbf, network) for network in networks), key=recursion.judge(task))
    structure = {"phase space": basis, "network": f"{len(placed.centres)} Gaussian units with k-means centres"}
    return Fit(Recursive(recursion, step), space, structure)
