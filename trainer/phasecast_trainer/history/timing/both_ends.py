"""The length of each reading, in a table that gives both its start and its end."""

from dataclasses import replace

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.grid import HOUR, MINUTE
from phasecast_trainer.history import names
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.table import Table
from phasecast_trainer.history.timing.columns import TimeColumns, find_time_columns
from phasecast_trainer.history.timing.stamps import Stamps, read_stamps


def stated_lengths(table: Table, when: TimeColumns, stamps: Stamps, options: ReadOptions) -> Floats | None:
    """Seconds, if the columns are named as a start and an end and every row makes sense. Else the spacing must tell."""
    other_end = "end" if options.stamps == "start" else "start"
    flipped = replace(options, stamps=other_end, date_order=stamps.date_order)
    other = find_time_columns(table, flipped, frozenset())
    start, end = (other, when) if other_end == "start" else (when, other)
    if when.period or other.period or not (names.START(start.stamp.name) and names.END(end.stamp.name)):
        return None
    if start.stamp.position == end.stamp.position or any(map(names.BOOKKEEPING, (start.stamp.name, end.stamp.name))):
        return None
    ends = read_stamps(other, flipped, [])
    lengths = (ends.wall - np.nan_to_num(ends.offset)) - (stamps.wall - np.nan_to_num(stamps.offset))
    lengths *= 1 if other_end == "end" else -1
    lengths += lengths % MINUTE == MINUTE - 1  # 10:00:00 to 10:14:59
    if len(lengths) < 3 or (lengths % (5 * MINUTE) == 4 * MINUTE).any():  # 10:00 to 10:14
        return None
    around = np.median([np.roll(lengths, shift) for shift in (-1, 0, 1)], axis=0)
    changed = np.isnan(stamps.offset) & (np.abs(lengths - around) == HOUR)  # the clock, within that reading
    lengths = np.where(changed, around, lengths)
    gaps = np.diff(np.unique(stamps.wall))
    return lengths if lengths.min() > 0 and len(gaps) and np.median(lengths) <= 1.1 * np.median(gaps) else None
