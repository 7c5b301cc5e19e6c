"""Paths that the load may take within a forecast's band, and the highest and lowest point of each.

A forecast gives each step's own spread. The highest load of the horizon also depends on how the steps move together, so
the same correlated noise is laid on every forecast. It is the same on every machine, and needs no stored state.
"""

import hashlib
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasecast_edge.arrays import Floats
from phasecast_edge.grid import HOUR

PATHS = 128
P90 = 1.2815515655446004
"""In standard deviations."""
_WHITE = 0.2  # the share of the noise's variance that belongs to one step alone
_MEMORY = 1 / 3  # of the horizon: the rest of the noise is correlated 1/e over this distance


class Summit(NamedTuple):
    """The likeliest step of the paths' highest points, their median, and half the distance from their p10 to p90."""

    step: int
    median: float
    width: float


def summits(curves: Floats, interval: int) -> tuple[Summit, Summit]:
    """From `[value, p10, p90]` by step: of the load, and of the load with its sign turned."""
    values, lows, highs = curves
    rising, falling = _noise(len(values))
    paths = rising * (highs - values)
    paths += falling * (values - lows)
    paths += values
    window, rows = _window(min(HOUR // interval, len(values) // 8)), np.arange(PATHS)

    def summit(steps: NDArray[np.intp], sign: int) -> Summit:
        heights = np.sort(sign * paths[rows, steps])
        low, median, high = heights[[PATHS // 10, PATHS // 2, -1 - PATHS // 10]].tolist()
        votes = np.convolve(np.bincount(steps, minlength=len(values)), window, "same")
        return Summit(int(votes.argmax()), median, (high - low) / 2)

    return summit(paths.argmax(axis=1), 1), summit(paths.argmin(axis=1), -1)


@lru_cache(maxsize=8)
def _window(reach: int) -> Floats:
    """A path votes for the steps around its highest point, and a little more for that one."""
    return 1 - 0.2 * np.abs(np.arange(-reach, reach + 1)) / max(reach, 1)


@lru_cache(maxsize=4)
def _noise(steps: int) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """`[path, step]`, with p10 and p90 at -1 and 1: its positive part and its negative. Each path has its mirror.

    The numbers come from a hash, since numpy's generators take megabytes and may change between its releases.
    """
    words = np.frombuffer(hashlib.shake_128(b"scenarios").digest(4 * PATHS * steps), "<u4")
    first, second = ((words + 0.5) / 2**32).reshape(2, steps, PATHS // 2)
    radius, angle = np.sqrt(-2 * np.log(first)), 2 * np.pi * second
    slow, white, kept = radius * np.cos(angle), radius * np.sin(angle), math.exp(-1 / (_MEMORY * steps))
    for step in range(1, steps):
        slow[step] = kept * slow[step - 1] + math.sqrt(1 - kept**2) * slow[step]
    half = (math.sqrt(1 - _WHITE) * slow + math.sqrt(_WHITE) * white).T
    noise = np.concatenate([half, -half]) / (P90 * np.sqrt(np.mean(half**2, axis=0)))
    return np.maximum(noise, 0).astype(np.float32, order="C"), np.minimum(noise, 0).astype(np.float32, order="C")
