"""Choose a table's rows: those that --where asks for, and those that are readings."""

import re

import numpy as np

from phasecast_edge.arrays import Ints, Mask
from phasecast_edge.errors import InputError
from phasecast_trainer.history import names
from phasecast_trainer.history.table import Column, NoReadingsError, Table
from phasecast_trainer.history.wording import counted, listed, quoted


def matching_rows(table: Table, where: tuple[tuple[str, str], ...]) -> Table:
    for name, value in where:
        column = table.find(name, "--where")
        cells = [str(cell) for cell in column.cells]
        wanted = [at for at, cell in enumerate(cells) if cell == value]
        wanted = wanted or [at for at, cell in enumerate(cells) if cell.casefold() == value.casefold()]
        if not wanted:
            raise NoReadingsError(
                f"No row has {quoted(value)} in {column.label} for --where. It holds {listed(cells)}."
            )
        table = table.take(np.isin(column.codes, wanted))
    return table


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
