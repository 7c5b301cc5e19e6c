"""`wavelet-local`: local prediction of each wavelet component, summed (Liu, Kuang and Zhang)."""

from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from operator import add

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_trainer.algorithms.sampling import spread_indices
from phasecast_trainer.embedding.wavelet import a_trous, reach
from phasecast_trainer.model_base.interface import Fit, PhaseSpace, Reads, Window
from phasecast_trainer.model_base.options import DEFAULT_LEVELS
from phasecast_trainer.model_base.phase_space import choose_space, space_by_information
from phasecast_trainer.model_base.task import Task
from phasecast_trainer.papers.local_prediction import Library, LocalPredictor
from phasecast_trainer.papers.whole_horizons import whole_origins

AVERAGED = 2
"""How many of the finest details take the neighbours' mean. The rest take a linear fit."""
NEIGHBOURS, RIDGES = (24, 72, 216), (1e-3, 1e-2, 1e-1)
MOST_ROWS, FEWEST_ROWS, MOST_SUCCESSORS = 6000, 200, 100_000
JUDGED_ORIGINS, BLOCK_STEPS = 400, 10_000


@dataclass(frozen=True)
class Component:
    """One component's forecast. Its value at any lag is `kernel` times the load from that lag back."""

    kernel: Floats
    space: PhaseSpace
    predictor: LocalPredictor

    @property
    def lags(self) -> Ints:
        lags: Ints = self.space.lags[:, None] + np.arange(len(self.kernel))
        return lags

    def predict(self, window: Window) -> Floats:
        vectors = (window.load(self.lags) * self.kernel).sum(axis=2)
        ahead = self.predictor.predict(vectors)
        return ahead if self.predictor.ridge is None else vectors[:, :1] + ahead


@dataclass(frozen=True)
class WaveletLocal:
    components: tuple[Component, ...]

    @property
    def reads(self) -> Reads:
        return Reads.of(np.concatenate([component.lags.ravel() for component in self.components]))

    def predict(self, window: Window) -> Floats:
        total: Floats = reduce(add, (component.predict(window) for component in self.components))
        return total

    def using(self, neighbours: int, ridge: float) -> "WaveletLocal":
        def adjusted(old: LocalPredictor) -> LocalPredictor:
            return LocalPredictor(old.library, neighbours, None if old.ridge is None else ridge)

        return WaveletLocal(tuple(replace(part, predictor=adjusted(part.predictor)) for part in self.components))


def fit(task: Task) -> Fit:
    levels = DEFAULT_LEVELS if task.options.levels is None else task.options.levels
    task.require_history(4 * reach(levels))
    task.progress("Finding each component's delay and dimension")
    choices = [choose_space(task, series, space_by_information) for series in a_trous(task.fitting_series, levels)]
    spaces = [space for space, _ in choices]
    task.progress("Choosing how many neighbours to use")
    early = _collect(task, spaces, task.split)
    rows = spread_indices(len(task.holdout), JUDGED_ORIGINS)

    def error_of(settings: tuple[int, float]) -> float:
        forecast = _forecast(task, early.using(*settings), task.holdout[rows])
        return float(np.nanmean(np.abs(forecast - task.holdout_targets[rows])))

    best = min(product(NEIGHBOURS, RIDGES), key=error_of)
    model = _collect(task, spaces, len(task.past.load)).using(*best)
    names = [*(f"detail {level + 1}" for level in range(levels)), "smooth" if levels else "load"]
    structure = {
        name: f"delay {space.delay}, dimension {space.dimension} ({basis})"
        for name, (space, basis) in zip(names, choices, strict=True)
    }
    size = len(model.components[-1].predictor.library.vectors)
    structure["library"] = f"the {min(best[0], size)} nearest of {size} delay vectors"
    return Fit(model, spaces[-1], structure, holdout=_forecast(task, early.using(*best), task.holdout))


def _collect(task: Task, spaces: list[PhaseSpace], stop: int) -> WaveletLocal:
    """The model whose libraries hold the history before `stop`."""
    levels = len(spaces) - 1
    span = max(int(space.lags[-1]) for space in spaces) + reach(levels)
    origins = whole_origins(task, span, stop, int(np.clip(MOST_SUCCESSORS // task.horizon, FEWEST_ROWS, MOST_ROWS)))
    kernels = a_trous(np.eye(1, reach(levels) + 2, 1)[0], levels)[:, 1:]  # the response to one impulse
    components = []
    for level, (series, space) in enumerate(zip(a_trous(task.filled[:stop], levels), spaces, strict=True)):
        vectors = series.take(origins[:, None] - space.lags, mode="clip")
        successors = series[origins[:, None] + np.arange(1, task.horizon + 1)]
        averaged = level < min(AVERAGED, levels)
        # A linear fit is to the change, so that its ridge draws it towards the neighbours' mean change.
        library = Library.of(vectors, successors if averaged else successors - vectors[:, :1])
        predictor = LocalPredictor(library, NEIGHBOURS[0], None if averaged else RIDGES[0])
        components.append(Component(np.trim_zeros(kernels[level], "b"), space, predictor))
    return WaveletLocal(tuple(components))


def _forecast(task: Task, model: WaveletLocal, origins: Ints) -> Floats:
    """In blocks, since every origin gathers all its neighbours' successors."""
    blocks = np.array_split(origins, -(-len(origins) * task.horizon // BLOCK_STEPS))
    return np.concatenate([model.predict(task.window(model.reads, block)) for block in blocks])
