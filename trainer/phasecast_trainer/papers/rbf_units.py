"""How many units an RBF network gets."""

import numpy as np

from phasecast_edge.errors import require
from phasecast_trainer.model_base.options import TrainOptions

ROWS_PER_UNIT = 20


def unit_count(options: TrainOptions, rows: int, most: int) -> int:
    """As `--layers` says, or else as many as the rows support, up to `most`."""
    if options.layers is None:
        return int(np.clip(rows // ROWS_PER_UNIT, 2, most))
    require(len(options.layers) == 1, f"{options.model} has one hidden layer: give --layers one number, such as {most}")
    return options.layers[0]
