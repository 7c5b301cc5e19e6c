"""Local wall-clock time to UTC, across both clock changes.

A stamp that ends an interval may carry the offset of that interval's start. So in spring the last stamp before the
change is 02:00 or 03:00, and in autumn either 02:00-02:45 or 02:15-03:00 comes twice. Both ends of the skipped or
repeated hour are therefore treated as part of it, and the order of the rows says which pass a stamp belongs to.
"""

from datetime import tzinfo

import numpy as np

from phasecast_edge.arrays import Floats, Ints, Mask
from phasecast_edge.errors import InputError
from phasecast_edge.grid import HOUR, iso
from phasecast_trainer.history.timing.zones import ClockChange, clock_changes, offset_at
from phasecast_trainer.history.wording import counted


def to_utc(wall: Floats, load: Floats, zone: tzinfo, notes: list[str]) -> Floats:
    """UTC for local times in file order, with NaN for rows that cannot be placed. The load tells filler from data."""
    changes = clock_changes(zone, wall)
    # Away from a change, an hour's offset is the zone's at a first guess of its UTC time.
    hours, hour_of = np.unique(wall // HOUR * HOUR, return_inverse=True)
    offsets: Floats = np.array([offset_at(zone, hour - offset_at(zone, hour)) for hour in hours.tolist()])[hour_of]
    direction = _direction(wall)
    for change in changes:
        low, high = sorted((change.moment + change.before, change.moment + change.after))
        offsets[(wall > low - 3 * HOUR) & (wall < low)] = change.before
        offsets[(wall > high) & (wall < high + 3 * HOUR)] = change.after
        rows = np.flatnonzero((wall >= low) & (wall <= high))[:: direction or 1]
        if not len(rows):
            continue
        if change.after > change.before:
            offsets[rows] = _skipped_hour(wall[rows], load[rows], change, zone, notes)
        else:
            offsets[rows] = _repeated_hour(wall, rows, change, direction != 0, notes)
    return wall - offsets


def _direction(wall: Floats) -> int:
    """1 for oldest first, -1 for newest first, 0 for no order."""
    steps = np.sign(np.diff(wall))
    lean = steps.sum() / max(1, np.count_nonzero(steps))
    return 0 if abs(lean) < 1 / 3 and len(wall) > 12 else -1 if lean < 0 else 1


def _skipped_hour(wall: Floats, load: Floats, change: ClockChange, zone: tzinfo, notes: list[str]) -> Floats:
    opens, closes = wall == change.moment + change.before, wall == change.moment + change.after
    inside = ~opens & ~closes
    real = np.nan_to_num(load) != 0
    both_ends = (real & opens).any() and (real & closes).any() and len(np.unique(load[real & ~inside])) > 1
    if len(np.unique(wall[real & inside])) > 1 or both_ends:
        raise InputError(
            f"It has readings in the hour from {_spoken(change.moment + change.before)}, which {zone} skips. "
            f"If its clock ignores summer time, give a fixed zone such as {_fixed_zone(change.before)}; "
            "if those rows are filler, remove them."
        )
    # Both ends name one moment. Where one of them is a reading, a zero at the other is filler too.
    filler = inside | (~real & (real & ~inside).any())
    if dropped := int((filler & ~np.isnan(load)).sum()):
        notes.append(
            f"Left out {counted(dropped, 'value')} in the hour that the clock skips at "
            f"{_spoken(change.moment + change.before)}."
        )
    return np.where(filler, np.nan, np.where(opens, change.before, change.after))


def _repeated_hour(wall: Floats, rows: Ints, change: ClockChange, ordered: bool, notes: list[str]) -> Floats:
    times = wall[rows]
    opens, closes = times == change.moment + change.after, times == change.moment + change.before
    when = _spoken(change.moment + change.after)
    if (opens | closes).all() and len(np.unique(times)) == len(times):
        return np.where(opens, change.before, change.after)
    if not ordered:
        notes.append(f"Left out the hour that repeats at {when}: rows are in no order, so its passes look alike.")
        return np.full(len(times), np.nan)
    second = _second_pass(times, closes)
    if second is not None:
        notes.append(f"The hour from {when} comes twice; its two passes were told apart by the order of the rows.")
    else:
        starts_here = wall.min() == times.min() and wall.max() > times.max()
        second = closes | starts_here
        notes.append(
            f"The hour from {when} should come twice but comes once; it was taken as the "
            f"{'second' if starts_here else 'first'} pass. If the file's clock ignores summer time, "
            f"give a fixed zone such as {_fixed_zone(change.after)}."
        )
    return np.where(second, change.after, change.before)


def _second_pass(times: Floats, closes: Mask) -> Mask | None:
    """Which stamps belong to the second pass, or None if nothing repeats."""
    steps = np.diff(times, prepend=-np.inf)
    order = np.argsort(times, kind="stable")
    first, stop = np.searchsorted(times[order], times), np.searchsorted(times[order], times, side="right")
    # Rows sorted by their start may be stamped by their end, and then 02:45 is followed by 02:00.
    if (steps < 0).any() and not ((steps == 0).any() and (stop - first).max() == 2):
        return np.logical_xor.accumulate(steps < 0)  # overlapping exports pasted together go through both passes again
    if (steps == 0).sum() == 1 and not (steps < 0).any():
        return np.cumsum(steps == 0) > 0
    if (steps == 0).any():  # sorted by stamp, so the passes alternate
        later: Mask = (2 * np.argsort(order) >= first + stop) | (closes & (stop - first == 1))
        return later
    return None


def _spoken(wall: float) -> str:
    return iso(wall)[:16].replace("T", " ")


def _fixed_zone(offset: float) -> str:
    return f"--timezone Etc/GMT{-round(offset / HOUR):+d}"
