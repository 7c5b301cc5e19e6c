"""The C-C method (Kim, Eykholt and Salas): delay and dimension together, from correlation integrals.

For each delay t the series is dealt into t interleaved subseries. With C(m, r) the share of a subseries'
m-dimensional vector pairs that lie within r in the sup norm, S(m, r, t) = mean of C(m, r) - C(1, r)^m is
zero when readings t apart are independent. It is taken at m = 2..5 and r = 0.5, 1, 1.5, 2 deviations.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_trainer.algorithms.sampling import spread_indices
from phasecast_trainer.embedding.correlation import correlation_integrals
from phasecast_trainer.embedding.curves import clear_minimum, first_minimum
from phasecast_trainer.embedding.vectors import standardised

RADII = (0.5, 1.0, 1.5, 2.0)
TOP_DIMENSION = 5
DIMENSIONS = range(2, 11)
FALLBACK_DIMENSION = 5
MIN_SUBSERIES = 10
BLOCK_POINTS = 4096
BLOCK_DELAYS = 32  # a block grows with the longest delay, or its subseries would be too short to count pairs in
MAX_POINTS = 32768


@dataclass(frozen=True)
class CcCurves:
    """At each of `delays`, from 1: the papers' Sbar (`s_mean`), dSbar (`s_spread`) and Scor (`s_cor`).

    Sbar is the mean of S, dSbar its mean range over the radii, and Scor = dSbar + |Sbar|.
    """

    delays: Ints
    s_mean: Floats
    s_spread: Floats
    s_cor: Floats


@dataclass(frozen=True)
class CcChoice:
    """An embedding and its evidence.

    Unless `delay_found`, the delay is the lowest point of dSbar. Unless `window_found`, the dimension is 5,
    as in the papers, and the window is the span of those five readings.
    """

    delay: int
    dimension: int
    window: int
    curves: CcCurves
    delay_found: bool
    window_found: bool


def choose_by_cc(x: Floats, max_delay: int) -> CcChoice:
    """The delay at the first local minimum of dSbar, and the dimension that spans the window where Scor is least.

    Scor is noisy, so its minimum counts only if it is clear and gives a dimension from 2 to 10. It is the
    least value up to `max_delay`, so the dimension, unlike the delay, often changes with that limit.
    """
    curves = cc_curves(x, max_delay)
    index, delay_found = first_minimum(curves.s_spread)
    delay = index + 1
    lowest = clear_minimum(curves.s_cor, reach=max(1, delay // 2))
    if lowest is not None and (dimension := round((lowest + 1) / delay) + 1) in DIMENSIONS:
        return CcChoice(delay, dimension, lowest + 1, curves, delay_found, window_found=True)
    return CcChoice(
        delay, FALLBACK_DIMENSION, (FALLBACK_DIMENSION - 1) * delay, curves, delay_found, window_found=False
    )


def cc_curves(x: Floats, max_delay: int) -> CcCurves:
    """The three curves for delays from 1 to `max_delay`, or to a tenth of the series if that is less.

    They are exact up to 4096 points. Past that S is averaged over blocks, so the cost grows in proportion
    to the length, and stops growing at about 32,768 points.
    """
    if max_delay < 1:
        raise ValueError(f"max_delay must be at least 1; got {max_delay}")
    z = standardised(x)
    delays = np.arange(1, min(max_delay, len(z) // MIN_SUBSERIES) + 1)
    s = np.zeros((len(delays), TOP_DIMENSION - 1, len(RADII)))
    blocks = _blocks(z, len(delays)) if z.any() else []
    for block, delay in product(blocks, delays.tolist()):
        s[delay - 1] += _statistic(block, delay) / len(blocks)
    s_mean, s_spread = s.mean(axis=(1, 2)), np.ptp(s, axis=2).mean(axis=1)
    return CcCurves(delays, s_mean, s_spread, s_spread + np.abs(s_mean))


def _blocks(z: Floats, max_delay: int) -> list[Floats]:
    """Equal stretches that cover a series of ordinary length, and are spread over a very long one."""
    count = -(-len(z) // max(BLOCK_POINTS, BLOCK_DELAYS * max_delay))
    size = len(z) // count
    return [z[index * size :][:size] for index in spread_indices(count, max(1, MAX_POINTS // size))]


def _statistic(block: Floats, delay: int) -> Floats:
    """S as `[m - 2, radius]`."""
    pieces = -(-(len(block) // delay) // BLOCK_POINTS)  # more than one only at the first delays of a long block
    length = len(block) // delay // pieces
    subseries = block[: pieces * length * delay].reshape(pieces, length, delay).swapaxes(1, 2).reshape(-1, length)
    integrals = correlation_integrals(subseries, RADII, TOP_DIMENSION)
    powers = np.arange(2, TOP_DIMENSION + 1)[:, None, None]
    statistic: Floats = (integrals[1:] - integrals[0] ** powers).mean(axis=2)
    return statistic
