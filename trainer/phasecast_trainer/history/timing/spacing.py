"""How far apart the readings are, and which stamps stand far from all the others."""

import numpy as np

from phasecast_edge.arrays import Floats, Mask
from phasecast_edge.grid import DAY, HOUR, MINUTE, iso, slot_end, spoken
from phasecast_trainer.history.wording import counted

_USUAL_STEPS = np.array(
    [
        1,
        2,
        5,
        10,
        15,
        30,
        *(minutes * MINUTE for minutes in (1, 2, 5, 10, 15, 20, 30)),
        *(HOUR * np.array([1, 2, 6, 24])),
    ]
)
_FAR = 30 * DAY
_CONFIRMING_READINGS = 6
_UNSET_CLOCK = 3652 * DAY  # before 1980
_LASTING = 6  # equal steps in a row that show the meter's interval, where fewer might be missing rows


def usual_step(times: Floats) -> int | None:
    """The interval of sorted, distinct times, or None for a single one. Irregular times get a round interval."""
    if len(times) < 2:
        return None
    gaps = np.diff(times)
    steps, counts = np.unique(np.round(gaps), return_counts=True)
    steady = counts.max() >= 0.4 * len(gaps)
    typical = max(1.0, float(steps[counts.argmax()] if steady else np.quantile(gaps, 0.5, method="lower")))
    nearest = _USUAL_STEPS[np.abs(np.log(_USUAL_STEPS / typical)).argmin()]
    if abs(typical - nearest) <= 0.1 * nearest:
        return int(nearest)
    if steady:
        return int(typical)
    return int(_USUAL_STEPS[min(int(np.searchsorted(_USUAL_STEPS, typical)), len(_USUAL_STEPS) - 1)])


def reading_lengths(times: Floats, step: int, stamps: str, notes: list[str]) -> Floats:
    """The time that each reading covers. It changes within a history when, say, the meter is replaced."""
    gaps = np.round(np.diff(times))
    firsts = np.flatnonzero(np.diff(gaps, prepend=-1))
    firsts = firsts[(np.diff(firsts, append=len(gaps)) >= _LASTING) & (gaps[firsts] > 0)]
    lengths = np.unique(gaps[firsts])
    if len(lengths) < 2 or lengths[-1] < 1.2 * lengths[0]:
        return np.full(len(times), float(step))
    notes.append(
        f"Readings are {spoken(lengths[0])} apart in places and {spoken(lengths[-1])} in others; "
        "give the longer as --interval for a history without regular gaps."
    )
    run = np.searchsorted(firsts + (stamps == "end"), np.arange(len(times)), side="right") - 1
    return gaps[firsts[np.maximum(run, 0)]]


def steadied(times: Floats, step: int, notes: list[str]) -> Floats:
    """Move stamps that jitter around the grid onto it, where otherwise some slots would get two and others none."""
    nearest = np.round(times / step) * step
    close = np.abs(times - nearest) <= 0.1 * step
    moved = np.where(close, nearest, times)
    if close.mean() < 0.9 or len(np.unique(slot_end(moved, step))) <= len(np.unique(slot_end(times, step))):
        return times
    notes.append(
        f"Stamps jitter by up to {spoken(round(np.abs(times - moved).max(), 3))}; they were moved onto the grid."
    )
    return moved


def strays(times: Floats, notes: list[str]) -> Mask:
    """Among sorted times, the few at either end that lie over a month from the rest, and those of an unset clock."""
    far = max(_FAR, 10 * (usual_step(np.unique(times)) or 0))
    group = np.cumsum(np.diff(times, prepend=times[0]) > far)
    sizes = np.bincount(group)
    unset = (np.bincount(group, times < _UNSET_CLOCK) == sizes) & (times[-1] > 2 * _UNSET_CLOCK)
    sizes[unset] = 0
    sound = np.flatnonzero((sizes >= _CONFIRMING_READINGS) | (2 * sizes > sizes.max()))
    stray: Mask = (group < sound[0]) | (group > sound[-1])
    if stray.any():
        notes.append(
            f"Left out {counted(int(stray.sum()), 'reading')} stamped far from all the others, "
            f"the first at {iso(times[stray][0])}."
        )
    return stray
