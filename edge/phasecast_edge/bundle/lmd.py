"""Local mean decomposition (Smith, 2005): a series as a sum of oscillations, from the fastest on.

Between successive extrema the local mean is their middle and the local magnitude half their distance. Both are
smoothed; the mean is taken away and the rest divided by the magnitude, until the magnitude is near 1. What is left,
times all the magnitudes, is one product function.

Every value of a part depends on later readings. To forecast, decompose only a window that ends at the origin.
"""

import numpy as np

from phasecast_edge.arrays import Floats, Ints

MAX_SIFTS = 3
NEAR_ONE = 0.05
SMOOTHINGS = 5  # fewer leave steps in the mean, which the next sift takes for extrema
FLAT = 1e-5
"""Of the series' range. Smaller steps are rounding, and must not make an extremum in one unit but not another."""


def local_mean_decomposition(x: Floats, parts: int) -> Floats:
    """`[parts, n]` for a series without holes. The last part is the rest, so they sum to `x`.

    Where the series runs out of oscillations early, the parts before the last are zero.
    """
    if parts < 1 or np.ndim(x) != 1:
        raise ValueError(f"needs a one-dimensional series and at least 1 part; got shape {np.shape(x)}, {parts}")
    result = np.zeros((parts, len(x)))
    if len(x) and (size := float(np.ptp(x))):
        rest = (np.asarray(x, dtype=np.float64) - x[0]) / size
        for part in result[:-1]:
            part[:] = _product_function(rest)
            rest -= part
        result *= size
    result[-1] = x - result.sum(axis=0)
    return result


def _product_function(x: Floats) -> Floats:
    envelope: Floats | float = 1.0
    for sift in range(MAX_SIFTS):
        turns = _extrema(x)
        if len(turns) < 2:
            return x * envelope if sift else np.zeros(len(x))
        mean, magnitude = _mean_and_magnitude(x, turns)
        magnitude = np.maximum(magnitude, FLAT)
        x, envelope = (x - mean) / magnitude, envelope * magnitude
        if abs(magnitude - 1).max() < NEAR_ONE:
            break
    return x * envelope


def _extrema(x: Floats) -> Ints:
    """Where the series turns. A plateau counts once, at its middle."""
    steps = x[1:] - x[:-1]
    moves = (abs(steps) > FLAT).nonzero()[0]
    rising = steps[moves] > 0
    turns = (rising[1:] != rising[:-1]).nonzero()[0]
    middles: Ints = (moves[turns] + moves[turns + 1] + 1) // 2
    return middles


def _mean_and_magnitude(x: Floats, turns: Ints) -> Floats:
    """`[2, n]`, smoothed by moving averages a third of the longest gap between extrema wide."""
    places = np.concatenate(((0,), turns, (len(x),)))
    levels = x.take(places, mode="clip")
    for end, inner, beyond in ((0, 1, 2), (-1, -2, -3)):
        # A swing that an end cuts short is taken to go at least as far as the one beside it.
        if abs(levels[end] - levels[inner]) < abs(levels[beyond] - levels[inner]):
            levels[end] = levels[beyond]
    gaps = places[1:] - places[:-1]
    width = max(int(gaps[1:-1].max()) // 3, 3) | 1
    gaps[0] += SMOOTHINGS * (width + 1) // 2  # padding, which the moving averages use up
    gaps[-1] += SMOOTHINGS * (width - 1) // 2
    held = np.array((levels[1:] + levels[:-1], abs(levels[1:] - levels[:-1]))).repeat(gaps, axis=1)
    for _ in range(SMOOTHINGS):
        sums = held.cumsum(axis=1)
        held = sums[:, width:] - sums[:, :-width]
    smooth: Floats = held / (2 * width**SMOOTHINGS)
    return smooth
