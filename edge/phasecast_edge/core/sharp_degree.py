"""The sharp degree of a load curve, and the inflection points that it defines.

At each point the smoothed curve is joined to the points one arm before and after. The sharp degree is how much
shorter the direct way is than the way through the corner: 0 on a straight line, 0.293 at a right angle. It is
signed here, positive where the curve bends down (a peak) and negative where it bends up (a valley).
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from phasecast_edge.arrays import Floats, Mask
from phasecast_edge.bundle.spec import Inflection


def signed_sharpness(rise_before: Floats, rise_after: Floats) -> Floats:
    """From the scaled change of load over the arm before a point and over the arm after it.

    The trainer traces this into every bundle's graph, and ONNX has no `hypot`.
    """
    direct = np.sqrt(np.square(rise_before + rise_after) + 4)
    by_corner = np.sqrt(np.square(rise_before) + 1) + np.sqrt(np.square(rise_after) + 1)
    signed: Floats = (1 - direct / by_corner) * np.sign(rise_before - rise_after)
    return signed


def sharp_degree(load: Floats, rule: Inflection) -> Floats:
    """For a load without holes. It is 0 within `arm + smoothing` of either end, where it cannot be known."""
    arm, width, margin = rule.arm, 2 * rule.smoothing + 1, rule.arm + rule.smoothing
    sharp = np.zeros(len(load))
    if len(load) > 2 * margin:
        smooth = np.convolve(load, np.full(width, 1 / (width * rule.known_scale)), "valid")
        rise = smooth[arm:] - smooth[:-arm]
        sharp[margin:-margin] = signed_sharpness(rise[:-arm], rise[arm:])
    return sharp


def inflection_points(load: Floats, rule: Inflection) -> Mask:
    """`[slot, kind]`: sharp enough, and the sharpest of its kind within an arm on either side."""
    sharp = sharp_degree(load, rule)
    strength = np.zeros((2, len(sharp) + 2 * rule.arm))
    strength[:, rule.arm : -rule.arm] = sharp, -sharp
    sharpest = sliding_window_view(strength, 2 * rule.arm + 1, axis=1).argmax(axis=2) == rule.arm
    points: Mask = (sharpest & (strength[:, rule.arm : -rule.arm] > rule.threshold)).T
    return points


def certain_after(rule: Inflection) -> int:
    """Slots that must follow a point before it is known whether it is an inflection."""
    return 2 * rule.arm + rule.smoothing
