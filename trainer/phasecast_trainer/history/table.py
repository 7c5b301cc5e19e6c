"""The table that every file format becomes."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import numpy as np

from phasecast_edge.arrays import Floats, Ints, Mask
from phasecast_edge.errors import InputError
from phasecast_trainer.history.wording import listed, quoted

# Text, or a fraction that the file stored as a number and that therefore has no doubtful decimal mark.
Cell = str | float
Row = Sequence[Cell]
NumberedRow = tuple[int, Row]

PERIOD_VALUE = "value"
"""The column of values in a table that has `periods`."""

_SAMPLE = 200


class NoReadingsError(InputError):
    """A file was understood but holds nothing to read, which is harmless if other files do."""


class CellCoder:
    """Numbers cells in order of first appearance."""

    def __init__(self) -> None:
        self._codes: defaultdict[Cell, int] = defaultdict(count().__next__)

    def code(self, cells: Iterable[Cell]) -> Ints:
        return np.fromiter(map(self._codes.__getitem__, cells), np.int32)

    @property
    def cells(self) -> list[Cell]:
        return list(self._codes)


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `cells[codes[i]]`. Exports repeat themselves, so each distinct cell is kept and parsed once."""

    name: str
    position: int
    cells: list[Cell]
    codes: Ints
    other_names: tuple[str, ...] = ()

    @classmethod
    def of(cls, cells: Iterable[Cell], name: str = "", position: int = -1) -> "Column":
        coder = CellCoder()
        codes = coder.code(cells)
        return cls(name, position, coder.cells, codes)

    @property
    def label(self) -> str:
        return quoted(self.name) if self.name else f"column {self.position + 1}"

    @cached_property
    def sample(self) -> list[Cell]:
        """Filled cells from all along the column, to judge what it holds."""
        filled = self.codes[self.codes != self.cells.index("")] if "" in self.cells else self.codes
        places = np.linspace(0, len(filled) - 1, min(len(filled), _SAMPLE)).astype(int)
        return [self.cells[code] for code in filled[places]]

    def mostly(self, test: Callable[[Cell], object]) -> bool:
        return 2 * sum(bool(test(cell)) for cell in self.sample) >= max(1, len(self.sample))

    def at(self, row: int | np.integer) -> Cell:
        return self.cells[int(self.codes[row])]

    def numbers(self, parse: Callable[[Cell], float]) -> Floats:
        return np.fromiter(map(parse, self.cells), float)[self.codes]

    def mask(self, test: Callable[[Cell], object]) -> Mask:
        return np.fromiter(map(bool, map(test, self.cells)), bool)[self.codes]

    def take(self, rows: Mask | Ints) -> "Column":
        codes = self.codes[rows]
        if 8 * len(codes) < len(self.cells):
            used, codes = np.unique(codes, return_inverse=True)
        else:  # the same without sorting
            present = np.bincount(codes, minlength=len(self.cells)) > 0
            used, codes = np.flatnonzero(present), (np.cumsum(present) - 1)[codes]
        return replace(self, cells=[self.cells[code] for code in used.tolist()], codes=codes)


@dataclass(frozen=True)
class Table:
    """The rows under a header. `overlong` marks rows with more cells than the header has names.

    Where a file has several different headers, `blocks` says which one each row is under. Where its format states
    when each reading was, `periods` has a row's start and length, and `keys` names the columns that tell series apart.
    """

    columns: tuple[Column, ...]
    lines: Ints
    overlong: Mask
    separator: str = ""
    blocks: Ints | None = None
    periods: Floats | None = None
    keys: tuple[str, ...] = ()

    def take(self, rows: Mask | Ints) -> "Table":
        if rows.dtype == bool and rows.all():
            return self
        columns = tuple(column.take(rows) for column in self.columns)
        blocks = None if self.blocks is None else self.blocks[rows]
        periods = None if self.periods is None else self.periods[rows]
        lines, overlong = self.lines[rows], self.overlong[rows]
        return replace(self, columns=columns, lines=lines, overlong=overlong, blocks=blocks, periods=periods)

    def without(self, positions: Iterable[int]) -> list[Column]:
        taken = set(positions)
        return [column for column in self.columns if column.position not in taken]

    def matching(self, wanted: str) -> list[Column]:
        """The columns of this name, in any case if need be; or at this position from 1; or under that text."""
        return (
            [column for column in self.columns if column.name == wanted]
            or [column for column in self.columns if _loosely(column.name) == _loosely(wanted)]
            or [column for column in self.columns if str(column.position + 1) == wanted.strip()]
            or [column for column in self.columns if _loosely(wanted) in map(_loosely, column.other_names)]
        )

    def find(self, wanted: str, option: str) -> Column:
        found = self.matching(wanted)
        if len(found) > 1:
            positions = " or ".join(str(column.position + 1) for column in found)
            raise InputError(f"Several columns are named {quoted(wanted)}. Give {option} a position: {positions}.")
        if not found:
            names = listed(column.name or column.position + 1 for column in self.columns)
            raise InputError(f"There is no column {quoted(wanted)} for {option}. The columns are {names}.")
        return found[0]


def _loosely(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())
