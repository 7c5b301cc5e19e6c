"""Reading a choice off a curve."""

import numpy as np

from phasecast_edge.arrays import Floats

DECIMALS = 12  # differences past this are rounding, which would put minima in a flat curve
SUMMIT = 0.1


def first_minimum(curve: Floats) -> tuple[int, bool]:
    """The index of the first local minimum and True; if there is none, that of the lowest point and False.

    A flat bottom counts at its start. The ends are never local minima: the curve may go on falling past them.
    Nor is a dip in the top tenth of the curve's range, which is a ripple before the fall has begun.
    """
    level = curve.round(DECIMALS)
    steps = np.diff(level)
    moves = np.flatnonzero(steps)
    turns = moves[:-1][(steps[moves[:-1]] < 0) & (steps[moves[1:]] > 0)]
    for index in turns + 1:
        if level[index] < level.max() - SUMMIT * np.ptp(level):
            return int(index), True
    return (int(level.argmin()) if len(curve) else 0), False


def clear_minimum(curve: Floats, reach: int) -> int | None:
    """The index of the lowest point, or None if it is an end or has a rival more than `reach` points away.

    A rival is higher by no more than twice the curve's usual step, so noise could have swapped the two.
    """
    if len(curve) < 3:
        return None
    level = curve.round(DECIMALS)
    lowest = int(level.argmin())
    distant = level[np.abs(np.arange(len(level)) - lowest) > reach]
    if lowest in (0, len(level) - 1) or len(distant) == 0:
        return None
    return lowest if distant.min() - level[lowest] > 2 * np.median(np.abs(np.diff(level))) else None
