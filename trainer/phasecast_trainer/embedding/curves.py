"""Reading a choice off a curve."""

import numpy as np

from phasecast_edge.arrays import Floats


def first_minimum(curve: Floats, reach: int = 1) -> int | None:
    """The first index that the curve falls to and does not go below in the next `reach` points.

    The ends are never minima, since the curve may go on falling past them.
    """
    for index in np.flatnonzero(np.diff(curve[:-1]) < 0) + 1:
        if curve[index] <= curve[index + 1 : index + 1 + reach].min():
            return int(index)
    return None
