"""The a trous wavelet transform, one-sided so that no component reads the future.

    c_0 = x;   c_j(t) = sum over l of h_l c_{j-1}(t - l 2^(j-1));   w_j = c_{j-1} - c_j

The usual centred filter reads 30 samples ahead at four levels, which makes even white noise look predictable.
"""

from typing import Literal

import numpy as np

from phasecast_edge.arrays import Floats

Filter = Literal["haar", "b3"]

TAPS: dict[Filter, tuple[float, ...]] = {"haar": (1 / 2, 1 / 2), "b3": (1 / 16, 4 / 16, 6 / 16, 4 / 16, 1 / 16)}


def a_trous(x: Floats, levels: int, filter: Filter = "haar") -> Floats:
    """`[levels + 1, n]`: the details from the finest on, then the smooth. They sum to `x`.

    The first value stands for everything before it. B3 is the smoother filter, and Haar lags a quarter as much.
    """
    smooth = np.asarray(x, dtype=np.float64)
    if smooth.ndim != 1 or levels < 0:
        raise ValueError(f"needs a one-dimensional series and 0 or more levels; got shape {smooth.shape}, {levels}")
    components, positions = np.zeros((levels + 1, len(smooth))), np.arange(len(smooth))
    for level in range(levels):
        stride = min(2**level, len(smooth))
        # Summing differences, not values, leaves a flat stretch with no detail at all.
        for place, tap in enumerate(TAPS[filter]):
            components[level] += tap * (smooth - smooth.take(positions - place * stride, mode="clip"))
        smooth = smooth - components[level]
    components[-1] = smooth
    return components


def reach(levels: int, filter: Filter = "haar") -> int:
    """How many earlier samples a component's value depends on."""
    return (len(TAPS[filter]) - 1) * ((1 << levels) - 1)
