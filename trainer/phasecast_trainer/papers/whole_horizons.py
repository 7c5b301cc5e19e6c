"""Examples for models that forecast every step at once."""

import numpy as np

from phasecast_edge.arrays import Ints
from phasecast_trainer.algorithms.sampling import spread_indices
from phasecast_trainer.model_base.task import Task


def whole_origins(task: Task, span: int, stop: int, most: int) -> Ints:
    """Origins whose whole horizon was measured, and lies before `stop`.

    Where gaps leave under a quarter of the origins whole, it is the quarter with the fewest holes ahead.
    """
    last = int(task.measured[task.measured < stop][-1])
    origins = task.origins(0, stop)
    origins = origins[origins + task.horizon <= last]
    if len(origins) < 20:
        task.require_history(len(task.measured) + task.horizon + 20 - len(origins))
    origins = origins[origins >= min(span, origins[len(origins) // 2])]
    counts = np.cumsum(np.isnan(task.past.load))
    holes = counts[origins + task.horizon] - counts[origins]
    whole: Ints = origins[holes <= np.quantile(holes, 0.25)]
    return whole[spread_indices(len(whole), most)]
