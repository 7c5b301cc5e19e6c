"""Refuse a table that holds several series, since their mean would pass for a load.

A column that changes from row to row is a tag or a mere label, such as a tariff. Tags run side by side: they share
stamps or, where each is reported by exception, take turns about as often as if the rows had been shuffled. A label
holds for a while, and the readings keep their beat when it changes.
"""

import shlex
from itertools import pairwise

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.errors import InputError
from phasecast_edge.grid import DAY, HOUR
from phasecast_trainer.history import names
from phasecast_trainer.history.table import Column
from phasecast_trainer.history.values.numbers import is_number
from phasecast_trainer.history.values.status import is_status
from phasecast_trainer.history.values.units import unit_in_heading
from phasecast_trainer.history.wording import listed

_FEWEST_TURNS = 6


def require_one_series(labels: list[Column], times: Floats, load: Floats, notes: list[str]) -> None:
    """`labels` are the columns that are neither time nor load. `load` is NaN where a row has none."""
    moments, moment = np.unique(times, return_inverse=True)
    order = np.argsort(times, kind="stable")
    gaps = np.diff(moments)
    step = float(np.median(gaps)) if len(gaps) else 0.0
    even = int(np.count_nonzero(np.abs(gaps - step) > 0.1 * step)) <= 0.1 * len(gaps)
    for column in sorted(filter(_could_be_tag, labels), key=lambda column: column.mostly(is_number)):
        codes, named, text = column.codes[order], _is_named(column), not column.mostly(is_number)
        recurs = np.count_nonzero(np.diff(codes)) >= len(column.cells)
        if (named or text) and _shares_stamps(column, moment):
            raise _several(column)
        if named and recurs and (not even or (_takes_turns(codes) and step < DAY)):
            raise _several(column)
        if recurs and step < DAY and _acts_as_tag(codes, load[order], even, text):
            raise _several(column)
        if (named or (text and not even)) and len(column.cells) < len(times):
            notes.append(f"{column.label} changes over time ({listed(column.cells, 4)}); all was read as one series.")
    if not even and _is_stacked(times):
        raise InputError(
            "It goes through the same period more than once with other stamps, as when several series are stacked. "
            "Give each its own file, or add a column of tags and choose one with --where."
        )


def require_one_stated_series(labels: list[Column], keys: tuple[str, ...], starts: Floats, ends: Floats) -> None:
    """For a format that says which labels are `keys`. The others tell series apart only if their periods overlap."""
    order = np.argsort(starts, kind="stable")
    overlaps = starts[order][1:] < np.maximum.accumulate(ends[order])[:-1]
    for column in labels:
        meetings = np.count_nonzero(overlaps & (np.diff(column.codes[order]) != 0))
        if len(column.cells) > 1 and (column.name in keys or meetings):
            raise _several(column)


def _several(column: Column) -> InputError:
    example = f"{column.name or column.position + 1}={column.cells[0]}"
    example = shlex.quote(example) if example.isprintable() and len(example) < 120 else "COLUMN=VALUE"
    return InputError(
        f"It holds several series, told apart by {column.label}: {listed(column.cells)}. "
        f"Choose one, as in --where {example}."
    )


def _could_be_tag(column: Column) -> bool:
    if len(column.cells) < 2 or is_status(column) or names.REMARK(column.name):
        return False
    if not column.mostly(is_number):
        return bool(column.sample) and not any(map(is_number, column.sample))
    measures = names.LOAD(column.name) or unit_in_heading(column.name)
    return not measures and all(str(cell).isdigit() for cell in column.sample)


def _is_named(column: Column) -> bool:
    """Whole numbers under "Feeder" are ids, but under "Feeder 2" they are that feeder's load."""
    if column.mostly(is_number):
        return names.TAG(column.name) and not names.words(column.name)[-1].isdigit()
    return names.TAG(column.name) or names.UNIT(column.name)


def _shares_stamps(column: Column, moment: Ints) -> bool:
    sharing = len(np.unique(moment * len(column.cells) + column.codes)) - (moment.max() + 1)
    return bool(2 * sharing >= len(moment) - np.bincount(column.codes).max())


def _takes_turns(codes: Ints) -> bool:
    if_shuffled = len(codes) * (1 - np.sum((np.bincount(codes) / len(codes)) ** 2))
    return bool(np.count_nonzero(np.diff(codes)) >= 0.5 * if_shuffled)


def _acts_as_tag(codes: Ints, load: Floats, even: bool, text: bool) -> bool:
    """For a column whose name says nothing. Rows are in order of time."""
    kinds = int(codes.max()) + 1
    if np.count_nonzero(np.diff(codes)) < _FEWEST_TURNS or 3 * kinds > len(codes) or not _takes_turns(codes):
        return False
    if even:  # tags keep an even beat only when they are polled in rotation
        return bool(np.mean(codes[kinds:] == codes[:-kinds]) > 0.9) and _explains_jumps(codes, load)
    return text or _explains_jumps(codes, load)


def _explains_jumps(codes: Ints, load: Floats) -> bool:
    """Whether the load leaps across its range from row to row, yet runs smoothly within each code."""
    codes, load = codes[~np.isnan(load)], load[~np.isnan(load)]
    grouped = np.argsort(codes, kind="stable")
    within = np.abs(np.diff(load[grouped]))[np.diff(codes[grouped]) == 0]
    return bool(len(within) and np.abs(np.diff(load)).mean() > max(2 * within.mean(), 0.3 * load.std()))


def _is_stacked(times: Floats) -> bool:
    """Whether the two longest runs of rows in order cover much the same period, with stamps of their own."""
    steps = np.diff(times)
    edges = np.r_[0, np.flatnonzero(steps * np.sign(np.median(steps)) < 0) + 1, len(times)]
    runs = sorted(pairwise(edges.tolist()), key=lambda run: run[0] - run[1])[:2]
    if len(runs) < 2 or runs[1][1] - runs[1][0] < max(12, 0.1 * (runs[0][1] - runs[0][0])):
        return False
    first, second = (times[start:stop] for start, stop in runs)
    overlap = min(first.max(), second.max()) - max(first.min(), second.min())
    wide = overlap > max(2 * HOUR, 0.5 * max(np.ptp(first), np.ptp(second)))  # more than autumn's repeated hour
    return bool(wide and np.isin(second, first).mean() < 0.25)
