"""Choose a table's rows: those that --where asks for, and those that are readings."""

import re
from collections.abc import Iterator
from itertools import product

import numpy as np

from phasecast_edge.arrays import Ints, Mask
from phasecast_edge.errors import InputError, require
from phasecast_trainer.history import names
from phasecast_trainer.history.options import Conditions, ReadOptions
from phasecast_trainer.history.table import Column, NoReadingsError, Table
from phasecast_trainer.history.wording import counted, listed, quoted


def matching_rows(table: Table, options: ReadOptions) -> Table:
    """The rows that have, in each column that --where names, one of the values given for it."""
    for name, values in _choices(options).items():
        column = table.find(name, "--where")
        rows = np.any([_holding(column, value) for value in values], axis=0)
        if not rows.any():
            raise NoReadingsError(
                f"No row has {listed(values)} in {column.label} for --where. It holds {listed(column.cells)}."
            )
        table = table.take(rows)
    return table


def series_asked(table: Table, options: ReadOptions) -> Iterator[tuple[Conditions, int, Mask]]:
    """Each series among the matching rows: the conditions that set it apart from the others, its sign, and its rows."""
    choices = [
        [((name, value), sign, _holding(table.find(name, "--where"), value)) for value, sign in values.items()]
        for name, values in several_asked(options).items()
    ]
    for chosen in product(*choices):
        rows = np.logical_and.reduce([np.ones(len(table.lines), dtype=bool), *(rows for _, _, rows in chosen)])
        if rows.any():
            yield tuple(condition for condition, _, _ in chosen), min([1, *(sign for _, sign, _ in chosen)]), rows


def several_asked(options: ReadOptions) -> dict[str, dict[str, int]]:
    """The columns in which several series are asked for, with each one's value and sign."""
    return {name: values for name, values in _choices(options).items() if len(values) > 1}


def rows_under(table: Table, wanted: str, notes: list[str]) -> Table:
    """Where a file has several headers, the rows under those that have the load's column."""
    if table.blocks is None:
        return table
    require(
        wanted,
        f"It holds tables with different columns: {listed(column.name for column in table.columns)}. "
        "Name the load with --value-column.",
    )
    column = table.find(wanted, "--value-column")
    rows = np.isin(table.blocks, table.blocks[column.mask(bool)])
    if not rows.any():
        raise NoReadingsError(f"It has nothing under {column.label}.")
    notes.append(f"It holds tables with different columns; {column.label} is over {counted(int(rows.sum()), 'row')}.")
    return table.take(rows)


def _choices(options: ReadOptions) -> dict[str, dict[str, int]]:
    """By column, the values with their signs. Names and values that differ only in case are the same."""
    choices: dict[str, dict[str, int]] = {}
    for conditions, sign in ((options.where, 1), (options.minus_where, -1)):
        for name, value in conditions:
            name = next((known for known in choices if known.casefold() == name.casefold()), name)
            require(sign > 0 or name in choices, f"--minus-where needs a --where on {quoted(name)} to subtract from.")
            values = choices.setdefault(name, {})
            value = next((known for known in values if known.casefold() == value.casefold()), value)
            require(values.setdefault(value, sign) == sign, f"{quoted(value)} is in both --where and --minus-where.")
    return choices


def _holding(column: Column, value: str) -> Mask:
    exact = column.mask(lambda cell: str(cell) == value)
    return exact if exact.any() else column.mask(lambda cell: str(cell).casefold().split() == value.casefold().split())


def sound_rows(table: Table, stamp: Column, stamped: Mask, notes: list[str]) -> Mask:
    """Rows with a stamp and no extra cells. Footers and a few broken rows are skipped; many mean a misreading."""
    if not stamped.any():
        raise InputError(f"No stamp in {stamp.label} can be read, such as {quoted(stamp.at(0))}. Check --time-column.")
    skipped = np.flatnonzero(~stamped)
    _refuse_second_table(table, stamp, ~stamped)
    if len(broken := _broken_stamps(stamp, stamped)):
        raise InputError(
            f"The time cannot be read in {counted(len(broken), 'row')}, first on line {table.lines[broken[0]]} "
            f"({quoted(stamp.at(broken[0]))}). Give every row a stamp like 2026-03-02 10:15, or check --time-column."
        )
    if len(skipped):
        notes.append(
            f"Skipped {counted(len(skipped), 'row')} with no readable stamp, "
            f"first on line {table.lines[skipped[0]]} ({quoted(stamp.at(skipped[0]))})."
        )
    if len(overlong := table.lines[stamped & table.overlong]):
        found = f"{counted(len(overlong), 'row')} with more cells than there are columns, first on line {overlong[0]}"
        if len(overlong) > 0.01 * stamped.sum():
            raise InputError(f"It has {found}. Put numbers that hold the separator in quotes, or mend the header.")
        notes.append(f"Skipped {found}.")
    return stamped & ~table.overlong


def _broken_stamps(stamp: Column, stamped: Mask) -> Ints:
    """The rows without a readable stamp, if they are too many for footers and accidents."""
    rows = np.flatnonzero(~stamped)
    figures = rows[stamp.take(~stamped).mask(lambda cell: re.match(r"(\d\D*){6}", str(cell)))]
    if len(figures) > max(2, 0.05 * len(stamped)):
        return figures
    return rows if len(rows) > max(12, 0.25 * len(stamped)) else rows[:0]


def _refuse_second_table(table: Table, stamp: Column, unstamped: Mask) -> None:
    """A header may be repeated on each page, but under a different one the columns mean something else."""
    headings = stamp.take(unstamped).mask(lambda cell: stamp.name and names.words(str(cell)) == names.words(stamp.name))
    for row in np.flatnonzero(unstamped)[headings]:
        if not all(names.words(column.name).startswith(names.words(str(column.at(row)))) for column in table.columns):
            raise InputError(f"Line {table.lines[row]} starts a table with other columns. Give each its own file.")
