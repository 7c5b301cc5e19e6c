"""Where the features stand in a row of the wide inputs, for the models that pick some out."""

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.auto.past_days import ALL, AVERAGES, LIKE, NEAREST

CURVES = AVERAGES + 2
"""The averages of the past days, then their lowest and their highest."""
SHIFTS = (-2, -1, 1, 2)

# The step's own features: each curve's change, the same smoothed, three more forecasts, and two curves shifted.
CHANGE_OF_ALL, CHANGE_OF_NEAREST = ALL, NEAREST
_SMOOTHED, _MEDIAN, _ENVELOPE = CURVES, 2 * CURVES, 2 * CURVES + 1
# Those that all steps share: six on today's residual, today's gap from each curve and its trend, and today's own lags.
_COMMON = 2 * CURVES + 3 + 2 * len(SHIFTS)
_GAPS = _COMMON + 6
TREND, SLOW_TREND, GAP = _COMMON + 1, _COMMON + 4, _GAPS + LIKE
# Last comes the context, which is not in the load's unit. First the overtones of the time of day; then the conditions:
# the past days' spread and its widening, cloudiness, volatility over two spans, the weekend, the time of day in three
# forms, and the step.
OVERTONES = (2, 3, 4, 6)
CONDITIONS = 10
CONTEXT = 2 * len(OVERTONES) + CONDITIONS
VOLATILITY, HOUR_SIN, HOUR_COS = -7, -4, -3


def contrasting(width: int) -> Floats:
    """The matrix that turns features which are nearly equal into one of them and the others' differences from it."""
    matrix, curves = np.eye(width), np.arange(CURVES)
    matrix[curves, _SMOOTHED + curves] = -1
    matrix[ALL, np.r_[curves[(curves != ALL) & (curves != NEAREST)], _MEDIAN, _ENVELOPE]] = -1
    others = curves[curves != LIKE]
    matrix[GAP, _GAPS + others[others < AVERAGES]] = -1
    matrix[GAP + CURVES, _GAPS + CURVES + others] = -1
    return matrix
