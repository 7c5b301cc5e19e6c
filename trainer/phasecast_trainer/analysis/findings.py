"""Every measurement that `analyze` makes, on the series as training sees it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.lmd import local_mean_decomposition
from phasecast_edge.core.sharp_degree import sharp_degree
from phasecast_trainer.analysis.load_shape import LoadShape
from phasecast_trainer.analysis.nonlinearity import MIN_POINTS, Nonlinearity, compare_with_surrogates, measured_stretch
from phasecast_trainer.embedding.cao import DimensionChoice, choose_dimension
from phasecast_trainer.embedding.cc import CcChoice, choose_by_cc
from phasecast_trainer.embedding.mutual_information import DelayChoice, choose_delay
from phasecast_trainer.embedding.wavelet import a_trous
from phasecast_trainer.history.history import History
from phasecast_trainer.history.quality import assess
from phasecast_trainer.inflection.events import Events
from phasecast_trainer.model_base.interface import PhaseSpace
from phasecast_trainer.model_base.options import DEFAULT_LEVELS, TrainOptions
from phasecast_trainer.model_base.phase_space import longest_delay
from phasecast_trainer.model_base.task import Progress, Task

LMD_PARTS = 5
RECENT_DAYS, RECENT_SLOTS = 7, 4096


@dataclass(frozen=True)
class Findings:
    """`series` is the load in its own unit or its sharp degree, for every slot, with holes filled.

    `wavelet` and `lmd` are `[component, slot]` over the `recent` slots. `nonlinearity` is None where it cannot be told.
    """

    task: Task
    sharp: bool
    series: Floats
    faults: list[str]
    cc: CcChoice
    information: DelayChoice
    cao: DimensionChoice
    nonlinearity: Nonlinearity | None
    recent: slice
    wavelet: Floats
    lmd: Floats
    events: Events
    shape: LoadShape

    @property
    def history(self) -> History:
        return self.task.history

    @property
    def name(self) -> str:
        return "sharp degree" if self.sharp else "load"

    @property
    def constant(self) -> bool:
        return not np.ptp(self.task.past.load[self.task.measured])

    @property
    def inflections_per_day(self) -> float:
        """Over the time in which enough was measured to tell."""
        known = int(self.events.known.sum())
        return int(self.events.points.sum()) * self.task.day / known if known else math.nan


def examine(history: History, sharp: bool = False, seed: int = 0, progress: Progress = lambda _: None) -> Findings:
    """Delay and dimension come from the part before training's hold-out, so that they are the ones it finds."""
    progress("Checking for outliers")
    quality = assess(history)
    faults = quality.describe()
    task = Task.prepare(history, TrainOptions(seed=seed), progress, "analysis")
    events = Events.find(task)
    if sharp:
        series = sharp_degree(task.filled, events.rule)
        fitting, reach = sharp_degree(task.filled[: task.split], events.rule)[task.measured[0] :], task.day // 4
    else:
        series, fitting, reach = task.filled * task.scale, task.fitting_series, task.day
    progress("Finding the delay and the dimension")
    limit = longest_delay(fitting, reach)
    cc, information = choose_by_cc(fitting, limit), choose_delay(fitting, limit)
    cao = choose_dimension(fitting, information.delay)
    progress("Comparing Lyapunov exponents with surrogates")
    nonlinearity = _nonlinearity(task, series, PhaseSpace(delay=information.delay, dimension=cao.dimension))
    stop = int(task.measured[-1]) + 1
    recent = slice(max(stop - min(RECENT_DAYS * task.day, RECENT_SLOTS), int(task.measured[0])), stop)
    wavelet, lmd = a_trous(series, DEFAULT_LEVELS)[:, recent], local_mean_decomposition(series[recent], LMD_PARTS)
    shape = LoadShape.of(replace(history, load=np.where(quality.suspect, np.nan, history.load)))
    return Findings(
        task, sharp, series, faults, cc, information, cao, nonlinearity, recent, wavelet, lmd, events, shape
    )


def _nonlinearity(task: Task, series: Floats, space: PhaseSpace) -> Nonlinearity | None:
    stretch = measured_stretch(series, ~np.isnan(task.past.load), task.day)
    if len(stretch) < MIN_POINTS or not np.ptp(stretch):
        return None
    result = compare_with_surrogates(stretch, space, task.rng("surrogates"))
    return None if math.isnan(result.rosenstein.p_value) else result
