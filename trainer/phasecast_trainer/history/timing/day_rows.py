"""Tables with a row a day and a column for each interval."""

import re
from dataclasses import dataclass, replace

import numpy as np

from phasecast_edge.arrays import Floats, Mask
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.table import Column, Table
from phasecast_trainer.history.timing.day_headings import clock_headings
from phasecast_trainer.history.timing.spelling import is_written_stamp, parse_clock, split_stamp
from phasecast_trainer.history.timing.stamps import PERIODS_A_DAY, Stamps, add_periods

_NUMBERED = re.compile(r"(\D{0,20}?)(\d{1,3})(\D{0,20})")


@dataclass(frozen=True)
class DayRows:
    """The columns of a day's readings, with each one's time of day, or None where they are only numbered."""

    columns: list[Column]
    seconds: Floats | None = None

    @property
    def positions(self) -> frozenset[int]:
        return frozenset(column.position for column in self.columns)

    def cells(self) -> Column:
        """All the readings as one column, day after day."""
        merged = Column.of(cell for column in self.columns for cell in column.cells)
        firsts = np.cumsum([0, *(len(column.cells) for column in self.columns)])
        codes = [merged.codes[first + column.codes] for first, column in zip(firsts, self.columns, strict=False)]
        return replace(self.columns[0], cells=merged.cells, codes=np.stack(codes, axis=1).ravel())

    def stamps(self, days: Stamps, measured: Mask, options: ReadOptions) -> Stamps:
        """The stamp of each of `cells`."""
        count, width = len(days.wall), len(self.columns)
        spread = days.take(np.repeat(np.arange(count), width))
        if self.seconds is not None:
            return replace(spread, wall=spread.wall + np.tile(self.seconds, count))
        return add_periods(spread, np.tile(np.arange(1.0, width + 1), count), _a_day(width), measured, options)


def find_day_rows(table: Table, options: ReadOptions) -> DayRows | None:
    """The day's columns, if the headings are times of day or count through a day, or there are none but many."""
    if clocks := clock_headings(table.columns, options.stamps == "end"):
        return DayRows(*clocks)
    dates = [column for column in table.columns[:10] if column.mostly(is_written_stamp)]
    if any(parse_clock(split_stamp(cell)[1]).seconds for column in dates for cell in column.sample):
        return None  # whole stamps beside columns numbered 1 to 24: those are 24 feeders
    if any(column.name for column in table.columns):
        numbered = _numbered(table)
    else:
        numbered = list(table.columns[dates[-1].position + 1 :]) if dates else []
        while numbered and not numbered[-1].sample:
            numbered.pop()
    return DayRows(numbered) if _a_day(len(numbered)) else None


def _numbered(table: Table) -> list[Column]:
    """The longest family of headings such as H1, H2, ... that counts up from 0 or 1."""
    families: dict[tuple[str, str], dict[int, Column]] = {}
    for column in table.columns:
        if match := _NUMBERED.fullmatch(column.name):
            families.setdefault((match[1], match[3]), {})[int(match[2])] = column
    family = max(families.values(), key=len, default={})
    counts_up = list(family) in (list(range(len(family))), list(range(1, len(family) + 1)))
    return list(family.values()) if counts_up else []


def _a_day(columns: int) -> int:
    """The periods in an ordinary day, allowing columns for the autumn's extra hour; 0 if the count fits no day."""
    return next((count for count in PERIODS_A_DAY if columns in (count, count + count // 24)), 0)
