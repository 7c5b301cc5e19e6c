"""Series stacked in one file, each under a title such as "Tag: Feeder 1". The titles become a column."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from phasecast_trainer.history import names
from phasecast_trainer.history.table import Cell, Column, Row, Table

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
