"""Series stacked in one file: under titles such as "Tag: Feeder 1", which become a column, or under other headers."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from phasecast_edge.arrays import Ints
from phasecast_edge.errors import require
from phasecast_trainer.history import limits, names
from phasecast_trainer.history.files.header import filled, heading, is_time_heading
from phasecast_trainer.history.table import Cell, CellCoder, Column, Row, Table
from phasecast_trainer.history.values.numbers import is_number
from phasecast_trainer.history.wording import quoted

_DATED = re.compile(r"(\d\D{0,12}){5}")
_TITLE = re.compile(r"#?\s*([^:=]{1,30}?)\s*[:=]\s*(.+)")


def with_block_titles(table: Table, above: list[Row]) -> Table:
    """The table with a column for the first title `above` it that comes again below with another name."""
    for key, first in filter(None, map(_title, above)):
        if not names.TAG(key):
            continue
        rows = np.flatnonzero(table.columns[0].mask(partial(_mentions, key)))
        titles = {row: _title([column.at(row) for column in table.columns]) for row in rows.tolist()}
        tags = {row: title[1] for row, title in titles.items() if title and title[0] == key}
        if set(tags.values()) - {first}:
            return _tagged(table, key, first, tags)
    return table


def _mentions(key: str, cell: Cell) -> bool:
    return key in str(cell)


def _title(row: Row) -> tuple[str, str] | None:
    cells = [str(cell) for cell in row if cell != ""]
    match = _TITLE.fullmatch(":".join(cell.rstrip(":") for cell in cells)) if len(cells) <= 2 else None
    return (match[1], match[2]) if match else None


def _tagged(table: Table, key: str, first: str, tags: dict[int, str]) -> Table:
    rows = np.arange(len(table.lines))
    blocks = Column.of([first, *tags.values()], key, len(table.columns))
    column = replace(blocks, codes=blocks.codes[np.searchsorted(list(tags), rows, side="right")])
    headers = np.all(
        [np.array([cell == other.name for cell in other.cells])[other.codes] for other in table.columns], axis=0
    )
    return replace(table, columns=(*table.columns, column)).take(~headers & ~np.isin(rows, list(tags)))


def with_block_headers(table: Table, place: int) -> Table:
    """The table with the columns of every header further down, each blank in the rows under the other headers.

    The stamps at `place` stay one column, whatever each header calls them.
    """
    headers = _headers_below(table, place)
    own = tuple(column.name for column in table.columns)
    kinds = list(dict.fromkeys([own, *headers.values()]))
    if len(kinds) == 1:
        return table
    all_rows = np.arange(len(table.lines))
    starts = np.searchsorted(list(headers), all_rows, side="right")
    blocks = np.array([0, *map(kinds.index, headers.values())])[starts]
    sources: dict[str, dict[int, Column]] = {}
    for kind, header in enumerate(kinds):
        for column, name in zip(table.columns, header, strict=True):
            key = own[place] if column.position == place else name
            require(not key or kind not in sources.get(key, {}), f"One of its headers has {quoted(key)} twice.")
            sources.setdefault(key, {})[kind] = column
    limits.check_shape(len(all_rows), len(sources))
    columns = tuple(_gathered(name, at, parts, blocks) for at, (name, parts) in enumerate(sources.items()))
    return replace(table, columns=columns, blocks=blocks).take(~np.isin(all_rows, list(headers)))


def _headers_below(table: Table, place: int) -> dict[int, tuple[str, ...]]:
    """By row. One that only repeats the table's own has that one's names, units and all."""
    if place >= len(table.columns) or not table.columns[place].name:
        return {}
    stamp, own, found = table.columns[place], tuple(column.name for column in table.columns), {}
    worded = [
        at for at, cell in enumerate(stamp.cells) if type(cell) is str and cell >= "A" and not _DATED.search(cell)
    ]
    for row in np.flatnonzero(np.isin(stamp.codes, worded)).tolist():
        cells, *below = ([column.at(at) for column in table.columns] for at in range(len(table.lines))[row : row + 3])
        first = next((other for other in below if _DATED.search(str(other[place]))), None)
        titled = is_time_heading(cells, place) or heading(cells[place]) == stamp.name
        if first and titled and filled(cells) >= max(2, filled(first)) and not any(map(is_number, cells)):
            same = all(
                names.words(name).startswith(names.words(str(cell))) for name, cell in zip(own, cells, strict=True)
            )
            found[row] = own if same else tuple(map(heading, cells))
    return found


def _gathered(name: str, position: int, parts: dict[int, Column], blocks: Ints) -> Column:
    coder = CellCoder()
    codes = np.repeat(coder.code([""]), len(blocks))
    for kind, column in parts.items():
        codes[blocks == kind] = coder.code(column.cells)[column.codes[blocks == kind]]
    return Column(name, position, coder.cells, codes)
