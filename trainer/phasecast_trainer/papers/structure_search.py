"""Choosing a network's hidden layers: first how many, then how wide."""

import math
from collections.abc import Callable
from itertools import product

Layers = tuple[int, ...]

MAX_DEPTH = 4
CLEAR_RISE = 1.02
WIDTH_FACTORS = (4, 1, 3, 5)
"""Times the dimension. The widths furthest from the starting 2 come first, in case the budget ends early."""


def search_layers(error_of: Callable[[Layers], float], dimension: int, fits: int) -> Layers:
    """Choose the depth, then try m to 5m units in one layer at a time, with at most `fits` structures in all."""
    errors: dict[Layers, float] = {}

    def attempt(layers: Layers) -> float:
        if layers not in errors and len(errors) < fits:
            errors[layers] = error_of(layers)
        return errors.get(layers, math.inf)

    best = _search_depth(attempt, dimension)
    for factor, place in product(WIDTH_FACTORS, range(len(best))):
        best = min(best, (*best[:place], factor * dimension, *best[place + 1 :]), key=attempt)
    return best


def search_grid(error_of: Callable[[Layers], float], dimension: int) -> Layers:
    """Choose the depth, then try every combination of widths from m to 5m: 625 fits at four layers."""
    depth = len(_search_depth(error_of, dimension))
    return min(product(range(dimension, 6 * dimension, dimension), repeat=depth), key=error_of)


def _search_depth(error_of: Callable[[Layers], float], dimension: int) -> Layers:
    """Add layers of 2m units until the error clearly rises."""
    errors: dict[Layers, float] = {}
    for depth in range(1, MAX_DEPTH + 1):
        layers = (2 * dimension,) * depth
        errors[layers] = error_of(layers)
        if errors[layers] > CLEAR_RISE * min(errors.values()):
            break
    return min(errors, key=errors.__getitem__)
