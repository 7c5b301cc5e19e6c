"""The gateway's sharp degree, for many points of a curve at once, in the form that makes the fewest graph nodes."""

import numpy as np

from phasecast_edge.arrays import Floats


def corner_sharpness(curves: Floats, before: Floats, after: Floats) -> Floats:
    """`signed_sharpness(curves @ before, curves @ after)`, with the three sides of every corner side by side."""
    each = np.eye(before.shape[1])
    widths = np.repeat([1.0, 1.0, 2.0], len(each))
    sides = np.sqrt(np.square(curves @ np.hstack([before, after, before + after])) + np.square(widths))
    detour, way = sides @ np.vstack([each, each, -each]), sides @ np.vstack([each, each, 0 * each])
    signed: Floats = detour / way * np.sign(curves @ (before - after))
    return signed
