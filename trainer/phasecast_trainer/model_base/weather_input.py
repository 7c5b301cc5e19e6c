"""Setting up the `weather` input from a training history."""

from dataclasses import replace
from typing import get_args

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.weather import STATISTICS, Quantity, WeatherInput
from phasecast_edge.core.measured_weather import WEATHER_RANGES
from phasecast_edge.errors import require
from phasecast_edge.grid import HOUR
from phasecast_trainer.algorithms.sampling import spread_indices
from phasecast_trainer.model_base.task import Task

SHORTEST_HOLD = 3 * HOUR
"""An hourly source can miss a reading and be late with the next, whatever the history's own spacing was."""
LEAST_COVERED = 0.5
_SAMPLED_ORIGINS = 500


def with_weather(task: Task) -> tuple[Task, WeatherInput]:
    """The input for the quantities that the history has, and the task without values that a gateway would refuse."""
    channels = tuple(name for name in get_args(Quantity) if name in task.past.weather)
    require(channels, "--weather needs a temperature or humidity column in the history: add one, or drop --weather")
    weather = {name: _plausible(name, task.past.weather[name]) for name in channels}
    task = replace(task, past=replace(task.past, weather=weather))
    spacing = max(_spacing(values[: task.split]) for values in weather.values())
    hold = min(max(SHORTEST_HOLD // task.interval, 2 * spacing), task.day)
    blank = WeatherInput(channels=channels, window=task.day, hold=hold, typical=(0.0,) * STATISTICS * len(channels))
    origins = task.measured[task.measured < task.split]
    measured, covered = blank.measure(task.past, origins[spread_indices(len(origins), _SAMPLED_ORIGINS)])
    for name, share in zip(channels, covered.mean(axis=0)[::STATISTICS], strict=True):
        require(
            share >= LEAST_COVERED,
            f"--weather needs {name} for at least {LEAST_COVERED:.0%} of the history before the hold-out, and this "
            f"has it for {share:.0%}: fill or remove the column, or drop --weather",
        )
    typical = np.average(measured, axis=0, weights=covered)
    return task, replace(blank, typical=tuple(float(f"{value:.6g}") for value in typical))


def _plausible(name: str, values: Floats) -> Floats:
    low, high = WEATHER_RANGES[name]
    return np.where((values >= low) & (values <= high), values, np.nan)


def _spacing(values: Floats) -> int:
    """The usual number of slots from one reading to the next."""
    gaps = np.diff(np.flatnonzero(~np.isnan(values)))
    return int(np.median(gaps)) if len(gaps) else 1
