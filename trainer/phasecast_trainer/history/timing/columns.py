"""Find the columns that say when."""

import re
from dataclasses import dataclass, replace
from zoneinfo import available_timezones

from phasecast_edge.errors import InputError
from phasecast_edge.grid import MINUTE
from phasecast_trainer.history import names
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.table import Cell, Column, Table
from phasecast_trainer.history.timing.clock_columns import (
    counts_within_hour,
    hour_and_part,
    is_half_of_day,
    joined,
    with_half_of_day,
)
from phasecast_trainer.history.timing.spelling import (
    is_clock,
    is_numeric_stamp,
    is_written_stamp,
    parse_clock,
    split_stamp,
)
from phasecast_trainer.history.timing.zone_headings import offset_in_heading, zone_in_heading
from phasecast_trainer.history.timing.zones import is_offset_heading, is_zone_label
from phasecast_trainer.history.values.numbers import is_number
from phasecast_trainer.history.values.units import unit_in_heading
from phasecast_trainer.history.wording import listed

_DATE_PARTS = (("year", "yr", "jahr"), ("month", "mo", "monat"), ("day", "dy", "tag"))


@dataclass(frozen=True)
class TimeColumns:
    """`stamp` holds a whole stamp, or a date that `clock` or a numbered `period` completes.

    `positions` are all the columns that say when, used or not, so that none is taken for a load or a tag.
    """

    stamp: Column
    positions: frozenset[int]
    clock: Column | None = None
    period: Column | None = None
    zone: Column | None = None

    @property
    def stamp_and_clock(self) -> list[Column]:
        return [column for column in (self.stamp, self.clock, self.period) if column is not None]


def find_time_columns(table: Table, options: ReadOptions, day_rows: frozenset[int]) -> TimeColumns:
    """Choose among the columns other than `day_rows`, which hold a day's readings side by side."""
    columns = table.without(day_rows)
    named = _named(table, options.time_column)
    numeric = _numeric_stamps(columns)
    stamps = stamp_columns(columns)
    parts = [] if named or stamps else _date_parts(columns)
    if parts:
        stamp = joined(parts, "-")
    elif candidates := named[:1] or stamps or numeric[:1]:
        stamp = max(candidates, key=lambda column: _merit(column, options.stamps))
    else:
        shown = listed(column.name or column.position + 1 for column in columns)
        raise InputError(f"None of the columns {shown} holds stamps. Name the one that does with --time-column.")
    clocks = [column for column in columns if column.mostly(is_clock)]
    zones = [column for column in columns if _is_zone(column)]
    positions = frozenset(column.position for column in (stamp, *named, *stamps, *parts, *clocks, *zones))
    found = TimeColumns(stamp, positions, zone=zones[0] if zones else None)
    if day_rows:
        return found
    others = [column for column in columns if column.position not in positions]
    if not _has_clock(stamp) or len(named) > 1:
        found = _with_time_of_day(found, named[1:] or clocks or _counting_columns(others), others, options.stamps)
    return _with_half_of_day(found, others)


def stamp_columns(columns: list[Column]) -> list[Column]:
    """The columns of written dates, and those of numbers that are named like a time and read as one."""
    written = [column for column in columns if column.mostly(is_written_stamp) and not column.mostly(is_clock)]
    return written + _numeric_stamps([column for column in columns if names.TIME(column.name)])


def _numeric_stamps(columns: list[Column]) -> list[Column]:
    """Likeliest first: a meter's id never changes, and a load of 45000 is commoner than one as long as an epoch."""
    numeric = [
        column
        for column in columns
        if column.mostly(is_numeric_stamp) and not (names.LOAD(column.name) or unit_in_heading(column.name))
    ]
    return sorted(numeric, key=lambda column: (len(column.cells) == 1, not column.mostly(_is_long_number)))


def _is_long_number(cell: Cell) -> bool:
    return re.match(r"\d{8}", str(cell)) is not None


def zone_in_table(table: Table, asked: str | None) -> str | None:
    """The IANA zone that a column gives for every row, or else the user's, or else the one over the stamps."""
    given = [
        str(column.sample[0]) for column in table.columns if names.ZONE(column.name) and len({*column.sample}) == 1
    ]
    given = [name for name in given if "/" in name and name in available_timezones()]
    headed = {zone: column for column in table.columns if (zone := zone_in_heading(column.name))}
    headed = {zone: column for zone, column in headed.items() if stamp_columns([column]) or column.mostly(is_clock)}
    return next(iter(given), asked) or (next(iter(headed)) if len(headed) == 1 else None)


def _named(table: Table, wanted: str | None) -> list[Column]:
    if wanted is None:
        return []
    parts = [wanted] if table.matching(wanted) else wanted.split(",", 1)
    found = [table.find(part.strip(), "--time-column") for part in parts]
    if len(found) == 1 and found[0].mostly(is_clock):  # the time of day alone was named
        return [column for column in table.columns if column.mostly(is_written_stamp)][:1] + found
    return found


def _merit(column: Column, end: str) -> tuple[bool, ...]:
    """Prefer a stamp of the reading itself, then one at the end that --stamps names, with an offset, on a grid."""
    clocks = [parse_clock(split_stamp(cell)[1]) for cell in column.sample]
    return (
        len(set(column.sample)) > 1,
        not names.BOOKKEEPING(column.name),
        _has_clock(column),
        not (names.START if end == "end" else names.END)(column.name),
        any(clock.zone for clock in clocks) or offset_in_heading(column.name) == 0,
        2 * sum(clock.seconds % (5 * MINUTE) == 0 for clock in clocks) > len(clocks),
    )


def _has_clock(column: Column) -> bool:
    return any(parse_clock(split_stamp(cell)[1]).seconds > 0 for cell in (*column.sample, *column.cells[:5]))


def _is_zone(column: Column) -> bool:
    """A signed whole number is an offset only under a heading that says so, and WEST may be a region."""
    if is_offset_heading(column.name) and column.mostly(is_number):
        return True
    if not column.mostly(lambda cell: is_zone_label(str(cell))):
        return False
    if re.search(r"time ?zone|\btz\b|zeitzone|offset", names.words(column.name)):
        return True
    return all(str(cell).isalpha() and is_zone_label(str(cell)) for cell in column.sample) and {*column.sample} != {
        "WEST"
    }


def _date_parts(columns: list[Column]) -> list[Column]:
    found = [[column for column in columns if names.words(column.name) in spellings] for spellings in _DATE_PARTS]
    return [matches[0] for matches in found] if all(found) else []


def _counting_columns(columns: list[Column]) -> list[Column]:
    """Columns that give the time of day as a number."""
    return [
        column
        for column in columns
        if (_counts_periods(column) or names.TIME(column.name))
        and not names.LOAD(column.name)
        and column.mostly(_is_small_number)
        and len(column.cells) > 1
    ]


def _is_small_number(cell: Cell) -> bool:
    return re.fullmatch(r"\d{1,6}|0[.,]\d+", str(cell)) is not None


def _counts_periods(column: Column) -> bool:
    return names.HOUR(column.name) or names.PERIOD(column.name)


def _with_time_of_day(found: TimeColumns, clocks: list[Column], others: list[Column], end: str) -> TimeColumns:
    if not clocks:
        return found
    wrong_end = names.START if end == "end" else names.END
    clock = max(
        clocks,
        key=lambda column: (
            not wrong_end(column.name),
            len(column.cells) > 1,
            not counts_within_hour(column),
            _counts_periods(column),
        ),
    )
    found = replace(found, positions=found.positions | {clock.position})
    if clock.mostly(is_clock) or not _counts_periods(clock):
        return replace(found, clock=clock)
    minutes = [column for column in others if names.words(column.name) in ("minute", "min", "minutes")][:1]
    if minutes:
        return replace(found, clock=joined([clock, *minutes], ":"), positions=found.positions | {minutes[0].position})
    part = next((column for column in others if column is not clock and counts_within_hour(column)), None)
    if part and names.HOUR(clock.name):
        clock = hour_and_part(clock, part, end == "end")
        return replace(found, clock=clock, positions=found.positions | {part.position})
    if names.HOUR(clock.name) and ("0" in clock.cells or "00" in clock.cells or "100" in clock.cells):
        return replace(found, clock=clock)  # hours counted from 0 are times of day
    return replace(found, period=clock)


def _with_half_of_day(found: TimeColumns, others: list[Column]) -> TimeColumns:
    half = next(filter(is_half_of_day, others), None)
    clock = found.clock or found.period or found.stamp
    if half is None or clock.mostly(lambda cell: re.search(r"(?i)[ap]\.?m\b", str(cell))):
        return found
    found = replace(found, positions=found.positions | {half.position})
    if clock is not found.stamp:
        return replace(found, clock=with_half_of_day(clock, half), period=None)
    return replace(found, stamp=with_half_of_day(clock, half)) if clock.mostly(lambda cell: ":" in str(cell)) else found
