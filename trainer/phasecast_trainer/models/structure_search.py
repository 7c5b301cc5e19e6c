"""Choosing a network's hidden layers: first how many, then how wide."""

from collections.abc import Callable

Layers = tuple[int, ...]

MAX_DEPTH = 4
CLEAR_RISE = 1.02
WIDTH_FACTORS = (4, 1, 3, 5)
"""Times the dimension. The widths furthest from the starting 2 come first, in case the budget ends early."""


def search_layers(error_of: Callable[[Layers], float], dimension: int, fits: int) -> Layers:
    """Add layers of 2m units until the error clearly rises, then try m to 5m units, one layer at a time.

    At most `fits` structures are tried, where every combination of widths would take 625 at four layers.
    """
    errors: dict[Layers, float] = {}

    def attempt(layers: Layers) -> None:
        if layers not in errors and len(errors) < fits:
            errors[layers] = error_of(layers)

    def best() -> Layers:
        return min(errors, key=errors.__getitem__)

    for depth in range(1, MAX_DEPTH + 1):
        attempt(layers := (2 * dimension,) * depth)
        if errors.get(layers, 0) > CLEAR_RISE * errors[best()]:
            break
    for factor in WIDTH_FACTORS:
        for place in range(len(best())):
            attempt((*best()[:place], factor * dimension, *best()[place + 1 :]))
    return best()
