"""`lmd-bbo-rbf`: an RBF network set up by BBO, on the load's LMD parts and the weather (Hou and Gao)."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.inputs import Input, LmdInput
from phasecast_edge.grid import spoken
from phasecast_trainer.algorithms.bbo import GENERATIONS
from phasecast_trainer.algorithms.bbo_rbf import WeightedRbf, fit_bbo_rbf
from phasecast_trainer.model_base.interface import Fit, PhaseSpace, Reads, Window
from phasecast_trainer.model_base.phase_space import choose_space, space_by_information
from phasecast_trainer.model_base.task import Task
from phasecast_trainer.model_base.weather_input import with_weather
from phasecast_trainer.papers.rbf_units import unit_count
from phasecast_trainer.papers.whole_horizons import whole_origins
from phasecast_trainer.tracing.blocks import run_rbf

PARTS = 4
SHORTEST_WINDOW, LONGEST_WINDOW = 32, 288
MOST_UNITS, MOST_ROWS = 64, 6000
LEAST_DEVIATION = 1e-3
WEATHER_WEIGHT = 0.25
"""Weather gives one new example a day. At full weight the units would tell the days apart by it, and learn each."""
FURTHEST = 4.0
"""Deviations. An input beyond this is held there, so that one odd value cannot put out every unit."""


@dataclass(frozen=True)
class Features:
    """The delay vector, each LMD part's newest value and newest step, and the weather if `others` has it."""

    space: PhaseSpace
    others: tuple[Input, ...]

    @property
    def reads(self) -> Reads:
        return Reads.of(self.space.lags, *self.others)

    def of(self, window: Window) -> Floats:
        newest, before = window.tensors["lmd"][:, 0::2], window.tensors["lmd"][:, 1::2]
        weather = [window.tensors[other.kind] for other in self.others if other.channels]
        return np.concatenate([window.load(self.space.lags), newest, newest - before, *weather], axis=1)


@dataclass(frozen=True)
class LmdRbf:
    """One output for the change to each step: iterating would need a new decomposition inside the graph."""

    features: Features
    mean: Floats
    deviation: Floats
    rbf: WeightedRbf

    @property
    def reads(self) -> Reads:
        return self.features.reads

    def predict(self, window: Window) -> Floats:
        x = _standardised(self.features.of(window), self.mean, self.deviation)
        return window.load([0]) + run_rbf(self.rbf.network, x * self.rbf.gains)


def fit(task: Task) -> Fit:
    options = task.options
    lmd = LmdInput(window=int(np.clip(task.day, SHORTEST_WINDOW, LONGEST_WINDOW)), parts=PARTS, newest=2)
    others: tuple[Input, ...] = (lmd,)
    structure = {"lmd": f"{PARTS} parts of the last {spoken(lmd.window * task.interval)}"}
    if options.weather:
        task, weather = with_weather(task)
        others += (weather,)
        structure["weather"] = f"the last day's maximum, minimum and mean {' and '.join(weather.channels)}"
    task.progress("Finding the delay and dimension (mutual information and Cao's method)")
    space, structure["phase space"] = choose_space(task, task.fitting_series, space_by_information)
    features = Features(space, others)
    origins = whole_origins(task, features.reads.span, task.split, MOST_ROWS)
    units = unit_count(options, len(origins), MOST_UNITS)
    task.progress("Decomposing the load at each origin")
    x = features.of(task.window(features.reads, origins))
    changes = task.filled[origins[:, None] + np.arange(1, task.horizon + 1)] - task.filled[origins, None]
    mean, deviation = x.mean(axis=0), np.maximum(x.std(axis=0), LEAST_DEVIATION)
    deviation[space.dimension + lmd.width :] /= WEATHER_WEIGHT
    task.progress("Placing the centres")
    generations = GENERATIONS if options.bbo else 0
    rbf = fit_bbo_rbf(_standardised(x, mean, deviation), changes, units, task.rng("bbo"), generations)
    structure["network"] = f"{len(rbf.network.centres)} Gaussian units placed by {'BBO' if options.bbo else 'k-means'}"
    model = LmdRbf(features, mean, deviation, rbf)
    return Fit(model, space, structure, holdout=task.forecast_holdout(model))


def _standardised(x: Floats, mean: Floats, deviation: Floats) -> Floats:
    return np.clip((x - mean) / deviation, -FURTHEST, FURTHEST)
