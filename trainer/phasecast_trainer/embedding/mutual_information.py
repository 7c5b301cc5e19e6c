"""The delay at which a reading first tells least about a later one (Fraser and Swinney)."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_trainer.embedding.curves import first_minimum
from phasecast_trainer.embedding.vectors import COINCIDENT, standardised

MAX_POINTS = 2**19


@dataclass(frozen=True)
class DelayChoice:
    """`curve[t]` is the mutual information at delay t, from 0. Unless `found`, the delay is its lowest point."""

    delay: int
    curve: Floats
    found: bool


def choose_delay(x: Floats, max_delay: int) -> DelayChoice:
    """The first local minimum of the mutual information.

    On independent noise the curve is flat from delay 1 on, and the first minimum is an early ripple.
    """
    curve = mutual_information(x, max_delay)
    index, found = first_minimum(curve)
    return DelayChoice(max(index, 1), curve, found)


def mutual_information(x: Floats, max_delay: int, bins: int = 32) -> Floats:
    """The bits that x[i] and x[i + t] share, for t from 0 to `max_delay` or half the series if that is less.

    Readings are sorted into equal bins over their range, so one wild reading coarsens all the rest: clean
    the series first. Only the newest 524,288 points are read, which is a year of minutes.
    """
    if max_delay < 0 or bins < 2:
        raise ValueError(f"needs a max_delay of 0 or more and at least 2 bins; got {max_delay} and {bins}")
    z = standardised(x[-MAX_POINTS:])
    delays = range(min(max_delay, len(z) // 2) + 1)
    if not z.any():
        return np.zeros(len(delays))
    # The nudge keeps a rounded reading that lies on a bin's edge in the same bin in any unit.
    later = np.minimum(((z - z.min()) / np.ptp(z) * bins + COINCIDENT).astype(np.int64), bins - 1)
    earlier = later * bins
    tables = (np.bincount(earlier[: len(z) - t] + later[t:], minlength=bins * bins) for t in delays)
    return np.array([_shared_bits(table.reshape(bins, bins)) for table in tables])


def _shared_bits(joint: Ints) -> float:
    return max(0.0, _entropy(joint.sum(axis=0)) + _entropy(joint.sum(axis=1)) - _entropy(joint))


def _entropy(counts: Ints) -> float:
    shares = counts[counts > 0] / counts.sum()
    return float(-shares @ np.log2(shares))
