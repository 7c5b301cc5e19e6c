"""Tables in which each series has its own time column: Time, Feeder 1, Time, Feeder 2."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from phasecast_edge.errors import InputError
from phasecast_trainer.history import names
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.table import Column, Table
from phasecast_trainer.history.timing.columns import TimeColumns, find_time_columns, stamp_columns
from phasecast_trainer.history.values.columns import choose_load
from phasecast_trainer.history.values.numbers import is_number


def beside_the_load(table: Table, when: TimeColumns, wanted: str, options: ReadOptions) -> tuple[Table, TimeColumns]:
    """The rows and time columns of the load's own group. The other groups' columns count as taken."""
    numeric = [column.position for column in table.without(when.positions) if any(map(is_number, column.sample))]
    starts = [column.position for column in stamp_columns(list(table.columns)) if _alike(column, when.stamp)]
    starts = starts[:1] + [later for at, later in pairwise(starts) if any(at < place < later for place in numeric)]
    if len(starts) < 2 or options.time_column:
        return table, when
    load = choose_load(table, table.without(when.positions), wanted)
    if numeric[0] < starts[0] and (numeric[-1] < starts[-1] or load.position < starts[0]):
        raise InputError(
            f"Several columns hold stamps. Give the position of the one for {load.label} with --time-column."
        )
    first = max(start for start in starts if start < load.position)
    stop = min((start for start in starts if start > load.position), default=len(table.columns))
    group = table.columns[first:stop]
    rest = {column.position for column in table.columns if column.position >= starts[0] and column not in group}
    filled = np.any([column.mask(bool) for column in group], axis=0)  # one series may end before another
    table = table.take(filled)
    when = find_time_columns(replace(table, columns=table.columns[first:stop]), options, frozenset())
    return table, replace(when, positions=when.positions | rest)


def _alike(column: Column, stamp: Column) -> bool:
    """Not the other end of an interval, the time of a maximum or the time of the export."""
    roles = (names.START, names.END, names.BOOKKEEPING, names.BOUND)
    return all(role(column.name) == role(stamp.name) for role in roles) and _time_words(column) == _time_words(stamp)


def _time_words(column: Column) -> list[str]:
    return [word for word in names.words(column.name).split() if names.TIME(word)]
