"""Gross outliers: values many times beyond anything else in the history, at any place and of any width.

A saturated register or a week in the wrong unit has no sound neighbours to be compared with. So each day's peak is
compared with the other days' peaks, which already hold whatever the feeder does daily: bursts, blocks and sunshine.
Real peaks, however high, have lesser ones leading up to them; junk stands above a wide empty band.
"""

import numpy as np

from phasecast_edge.arrays import Floats, Mask
from phasecast_edge.grid import DAY

FAR, FAR_IF_LASTING = 10.0, 100.0  # times the highest ordinary peak
BRIEF_SHARE = 0.02
_FEWEST_DAYS = 8  # a shorter history is cut into this many parts instead
_FEWEST_READINGS = 24
_TIE = 1 + 1e-6  # rounding error must not settle a tie differently in kW and MW


def find_gross(load: Floats, interval: int) -> Mask:
    """Flag gross outliers in a series with NaN for gaps. Most days are taken to be sound."""
    measured = ~np.isnan(load)
    values, gross = load[measured], np.zeros(len(load), dtype=bool)
    if len(values) < _FEWEST_READINGS:
        return gross
    day = max(1, min(DAY // interval, len(values) // _FEWEST_DAYS))
    peaks = np.maximum.reduceat(np.abs(values), np.arange(0, len(values), day))
    ranked = np.sort(peaks[peaks > 0])
    upper = ranked[(len(ranked) - 1) // 2 :]
    for ordinary in upper[:-1][upper[1:] > FAR * _TIE * upper[:-1]]:
        beyond = np.abs(values) > np.sqrt(FAR) * ordinary
        if not _is_habit(peaks > ordinary) and _is_junk(values[beyond], values[~beyond], ordinary):
            gross[measured] = beyond
            break
    return gross


def _is_habit(high_days: Mask) -> bool:
    """A pump that runs once a week comes back again and again."""
    returns = np.count_nonzero(np.diff(high_days, prepend=False) & high_days)
    return bool(returns >= 3 and high_days.mean() >= 0.1)


def _is_junk(high: Floats, rest: Floats, ordinary: float) -> bool:
    """Whether the rest is the load. On a feeder that is mostly idle it is only the meter's noise."""
    steps = np.abs(np.diff(rest))
    brief = len(high) <= max(4, BRIEF_SHARE * len(rest))
    # From one slot to the next, noise moves by about its whole spread and a load by a small part of it.
    if np.mean(steps**2) * _TIE >= np.var(rest) or not steps.any():
        return bool(brief and np.median(np.abs(rest)) > 3 * _TIE * np.median(steps) and np.ptp(high) <= 0)
    return bool(brief or np.ptp(high) <= 0 or np.abs(high).max() > FAR_IF_LASTING * _TIE * ordinary)
