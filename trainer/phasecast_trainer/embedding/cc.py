"""The C-C method (Kim, Eykholt and Salas): delay and dimension together, from correlation integrals.

For each delay t the series is dealt into t interleaved subseries. With C(m, r) the share of a subseries'
m-dimensional vector pairs that lie within r in the sup norm, S(m, r, t) = mean of C(m, r) - C(1, r)^m is
zero when readings t apart are independent. It is taken at m = 2..5 and r = 0.5, 1, 1.5, 2 deviations.
"""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.embedding.curves import first_minimum
from phasecast_trainer.embedding.vectors import standardised

RADII = (0.5, 1.0, 1.5, 2.0)
TOP_DIMENSION = 5
MIN_SUBSERIES = 10
BLOCK_POINTS = 4096
MAX_BLOCKS = 8
FALLBACK_DIMENSION = 5


@dataclass(frozen=True)
class CcCurves:
    delays: Floats
    s_mean: Floats
    s_spread: Floats
    s_cor: Floats


@dataclass(frozen=True)
class CcChoice:
    delay: int
    dimension: int
    window: int
    curves: CcCurves
    delay_found: bool
    window_found: bool


def choose_by_cc(x: Floats, max_delay: int) -> CcChoice:
    curves = cc_curves(x, max_delay)
    minimum = first_minimum(curves.s_spread)
    delay = 1 if minimum is None else minimum + 1
    return CcChoice(delay, 5, 4 * delay, curves, minimum is not None, False)


def cc_curves(x: Floats, max_delay: int) -> CcCurves:
    z = standardised(x)
    delays = np.arange(1, min(max_delay, len(z) // MIN_SUBSERIES) + 1)
    s = np.zeros((len(delays), TOP_DIMENSION - 1, len(RADII)))
    for delay in delays:
        s[delay - 1] = np.mean([_statistic(block, delay) for block in _blocks(z, len(delays))], axis=0)
    s_mean, s_spread = s.mean(axis=(1, 2)), np.ptp(s, axis=2).mean(axis=1)
    return CcCurves(delays, s_mean, s_spread, s_spread + np.abs(s_mean))


def _blocks(z: Floats, max_delay: int) -> list[Floats]:
    size = min(len(z), max(BLOCK_POINTS, MIN_SUBSERIES * max_delay))
    count = min(-(-len(z) // size), MAX_BLOCKS)
    return [z[start : start + size] for start in np.linspace(0, len(z) - size, count).astype(int)]


def _statistic(z: Floats, delay: int) -> Floats:
    """S as `[dimension - 2, radius]`."""
    length = len(z) // delay
    subseries = z[: length * delay].reshape(length, delay).T
    integrals = np.stack([_correlation_integrals(subseries, radius) for radius in RADII], axis=-1)
    powers = np.arange(2, TOP_DIMENSION + 1)[:, None, None]
    statistic: Floats = (integrals[1:] - integrals[0] ** powers).mean(axis=1)
    return statistic


def _correlation_integrals(subseries: Floats, radius: float) -> Floats:
    n = subseries.shape[1]
    close = np.abs(subseries[:, :, None] - subseries[:, None, :]) <= radius
    shares = []
    for _ in range(TOP_DIMENSION):
        shares.append((close.sum(axis=(1, 2)) - n) / (n * (n - 1)))
        close, n = close[:, :-1, :-1] & close[:, 1:, 1:], n - 1
    return np.array(shares)
