"""Out-of-scale values: many times beyond anything else in the history, at any place and of any width.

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
_FEW = 4  # slots
_TIE = 1 + 1e-6  # rounding error must not settle a tie differently in kW and MW


def find_out_of_scale(load: Floats, interval: int) -> Mask:
    """Flag out-of-scale values in a series with NaN for gaps. Most days are taken to be sound."""
    measured = ~np.isnan(load)
    values, outliers = load[measured], np.zeros(len(load), dtype=bool)
    if len(values) < _FEWEST_READINGS:
        return outliers
    day = max(1, min(DAY // interval, len(values) // _FEWEST_DAYS))
    peaks = np.maximum.reduceat(np.abs(values), np.arange(0, len(values), day))
    ranked = np.sort(peaks[peaks > 0])
    upper = ranked[(len(ranked) - 1) // 2 :]
    for ordinary in upper[:-1][upper[1:] > FAR * _TIE * upper[:-1]]:
        beyond = np.abs(values) > np.sqrt(FAR) * ordinary
        if not _recurs(peaks > ordinary) and _is_junk(values[beyond], values[~beyond], ordinary):
            outliers[measured] = beyond
            break
    return outliers


def _recurs(high_days: Mask) -> bool:
    """A pump that runs once a week comes back again and again."""
    returns = np.count_nonzero(np.diff(high_days, prepend=False) & high_days)
    return bool(returns >= 3 and high_days.mean() >= 0.1)


def _is_junk(high: Floats, rest: Floats, ordinary: float) -> bool:
    brief, frozen = len(high) <= max(_FEW, BRIEF_SHARE * len(rest)), np.ptp(high) == 0
    if _is_lively(rest):
        return bool(brief or frozen or np.abs(high).max() > FAR_IF_LASTING * _TIE * ordinary)
    # The rest is a steady load, or else an idle feeder's noise and standby, and then the highs are its real load.
    level = np.median(np.abs(rest))
    if level <= 3 * _TIE * np.median(np.abs(np.diff(rest))):
        return False
    wrong_unit = np.isclose(np.median(np.abs(high)) / level, [1e3, 1e6], rtol=0.1).any()
    return bool(wrong_unit or len(high) <= _FEW or (brief and frozen))


def _is_lively(values: Floats) -> bool:
    """Noise moves by about its whole spread from slot to slot. A load moves by a small part of it, or has bursts."""
    smooth = np.mean(np.diff(values) ** 2) * _TIE < np.var(values)
    return bool(smooth or 0 < FAR * _TIE * np.median(np.abs(values)) < np.abs(values).max())
