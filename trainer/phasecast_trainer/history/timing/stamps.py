"""A table's time columns to wall-clock times, and those to UTC."""

import math
import re
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from phasecast_edge.arrays import Floats, Ints, Mask
from phasecast_edge.errors import InputError
from phasecast_edge.grid import DAY, HOUR, MINUTE
from phasecast_trainer.history import names
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.table import Cell, CellCoder, Column
from phasecast_trainer.history.timing.columns import TimeColumns
from phasecast_trainer.history.timing.dates import read_dates
from phasecast_trainer.history.timing.local_time import to_utc
from phasecast_trainer.history.timing.spelling import clock_of_range, is_clock, parse_clock, split_stamps
from phasecast_trainer.history.timing.zone_headings import declared_offset, offset_in_heading
from phasecast_trainer.history.timing.zones import offset_at, read_offsets, spelled_offsets, zone_named
from phasecast_trainer.history.wording import counted, listed

PERIODS_A_DAY = (24, 48, 96, 144, 288)
_PASS_MARK = re.compile(r"(?<=\d) ?([*ABXabx]|DST)$")  # on the hour that repeats
_DATE_AND_HOUR = re.compile(r"20[0-3]\d(0[1-9]|1[0-2])([0-2]\d|3[01])([01]\d|2[0-4])")


@dataclass(frozen=True)
class Stamps:
    """Seconds since 1970 on the file's own clock, NaN if unreadable, and each one's offset, NaN if it has none."""

    wall: Floats
    offset: Floats
    date_order: str | None = None

    def take(self, rows: Mask | Ints) -> "Stamps":
        return replace(self, wall=self.wall[rows], offset=self.offset[rows])


def read_stamps(columns: TimeColumns, options: ReadOptions, notes: list[str]) -> Stamps:
    """The stamps of every row. A column that numbers the day's periods is left to `add_period_column`."""
    end = options.stamps == "end"
    dates, clocks = _split(columns.stamp, end)
    if columns.clock is not None:
        clocks = _as_clocks(columns.clock, end)
    midnights, order = read_dates(dates, options.date_order, notes)
    parsed = [parse_clock(str(cell)) for cell in clocks.cells]
    seconds = np.array([clock.seconds for clock in parsed])[clocks.codes]
    if columns.clock or columns.period:
        within_day = columns.period.numbers(_number) if columns.period else seconds
        midnights = _carried_down(midnights, ~columns.stamp.mask(bool), within_day)
    wall = midnights + seconds
    labels = Column.of(clock.zone for clock in parsed)
    offset = _offsets(replace(labels, codes=labels.codes[clocks.codes]), columns, wall, options, notes)
    return Stamps(_mend_midnights(wall, notes), offset, order)


def _carried_down(midnights: Floats, blank: Mask, within_day: Floats) -> Floats:
    """Dates for a table that gives each only on its day's first row, unless a day seems to begin without one."""
    rows = np.flatnonzero(~np.isnan(within_day))
    if not blank[rows].any():
        return midnights
    times, undated = within_day[rows], blank[rows]
    # 00:00 may close its day, so only a leap between other times is sure to be a new one.
    closes = (times[1:] == 0) & ~np.r_[undated[2:], False][: len(times) - 1]
    steps = np.diff(times)
    if (undated[1:] & ~closes & (steps * np.sign(np.sign(steps).sum()) < -0.5 * times.max())).any():
        return midnights
    carried = midnights.copy()
    carried[rows] = midnights[rows[np.maximum.accumulate(np.where(undated, 0, np.arange(len(rows))))]]
    return carried


def _offsets(labels: Column, columns: TimeColumns, wall: Floats, options: ReadOptions, notes: list[str]) -> Floats:
    """Each row's offset: from its stamp (`labels`), or else from a zone column, or else from the heading."""
    offset, stamped = np.full(len(wall), np.nan), ~np.isnan(wall)
    if not stamped.any():
        return offset
    zone = zone_named(options.timezone) if options.timezone else None
    headings = [column.name for column in columns.stamp_and_clock]
    labels = labels.take(stamped)
    # Beside stamps in UTC, an offset only tells what the local time was.
    is_utc = offset_in_heading(" ".join(headings)) == 0 or {"Z", "UTC"} & {*labels.cells}
    if columns.zone and not is_utc and not labels.mostly(lambda label: re.search(r"\d", str(label))):
        labels = spelled_offsets(columns.zone.take(stamped), notes)
    offset[stamped] = read_offsets(labels, zone, wall)
    if not np.isnan(offset[stamped]).any():
        return offset
    return np.where(np.isnan(offset), declared_offset(headings, wall[stamped], zone, notes), offset)


def add_period_column(days: Stamps, period: Column, options: ReadOptions) -> Stamps:
    """Stamps from dates and a column such as "Hour Ending" or "Settlement Period"."""
    numbers = period.numbers(_number)
    if not (numbers % 1 == 0).all():
        odd = period.take(numbers % 1 != 0).cells
        raise InputError(
            f"{period.label} should number the periods of a day, but holds {listed(odd)}. "
            "Write whole numbers; an hour that the clock repeats may have its number twice."
        )
    numbers += numbers.min() == 0
    highest = numbers.max()
    a_day = next((count for count in PERIODS_A_DAY if count * 23 <= highest * 24 <= count * 25), 0)
    if names.HOUR(period.name) and highest <= 25:
        a_day = 24
    if not a_day:
        raise InputError(f"{period.label} counts to {highest:g}, which is no whole day. Export at least one, or times.")
    return add_periods(days, numbers, a_day, np.ones(len(numbers), dtype=bool), options)


def add_periods(days: Stamps, numbers: Floats, a_day: int, measured: Mask, options: ReadOptions) -> Stamps:
    """Stamps for periods numbered from 1, at the end of the period that `options.stamps` names.

    A day with a clock change either keeps the usual numbers, which then follow the wall clock, or counts straight
    through to, say, 46 or 50.
    """
    length = DAY / a_day
    offset = days.offset.copy()
    if options.timezone:
        zone = zone_named(options.timezone)
        for midnight in np.unique(days.wall[measured]).tolist():
            before = offset_at(zone, midnight - offset_at(zone, midnight - DAY))
            change = offset_at(zone, midnight + DAY - before) - before
            rows = (days.wall == midnight) & np.isnan(offset) if change else None
            if rows is not None and np.max(numbers[rows & measured], initial=0) * length == DAY - change:
                offset[rows] = before
    if (measured & (numbers > a_day) & np.isnan(offset)).any():
        raise InputError(f"A day has more than {a_day} periods. If the clock changed that day, give its --timezone.")
    return replace(days, wall=days.wall + (numbers - (options.stamps == "start")) * length, offset=offset)


def in_utc(stamps: Stamps, load: Floats, zone: tzinfo | None, notes: list[str]) -> Floats:
    """UTC epoch seconds, with NaN for rows that a clock change leaves without a place."""
    local = np.isnan(stamps.offset)
    times = stamps.wall - np.nan_to_num(stamps.offset)
    if local.any():
        which = "Stamps have" if local.all() or zone else f"In {counted(int(local.sum()), 'row')} the stamp has"
        if zone is None:
            notes.append(f"{which} no offset, so UTC was assumed; for local time give --timezone.")
        else:
            notes.append(f"Stamps with no offset are read as {zone} time.")
            times[local] = to_utc(stamps.wall[local], load[local], zone, notes)
    return times


def _split(stamps: Column, end: bool) -> tuple[Column, Column]:
    cells = stamps.cells
    if all(_DATE_AND_HOUR.fullmatch(str(cell)) for cell in stamps.sample):  # 2026030210 is no epoch
        cells = [f"{cell}00" for cell in cells]
    coders = CellCoder(), CellCoder()
    batches = [
        [coder.code(part) for coder, part in zip(coders, parts, strict=True)] for parts in split_stamps(cells, end)
    ]
    dates, clocks = (
        replace(stamps, cells=coder.cells, codes=codes[stamps.codes]).take(np.ones(len(stamps.codes), dtype=bool))
        for coder, codes in zip(coders, np.concatenate(batches, axis=1), strict=True)
    )
    return dates, clocks


def _as_clocks(column: Column, end: bool) -> Column:
    """A column of times of day, which may be written as ranges, as HHMM, or as a spreadsheet's fractions of a day."""
    if column.mostly(is_clock):
        cells = [clock_of_range(str(cell), end) or "?" for cell in column.cells]
    else:
        numbers = [_number(cell) for cell in column.cells]
        highest = max((number for number in numbers if not math.isnan(number)), default=0.0)
        cells = [_clock_of_number(number, highest) for number in numbers]
    return replace(column, cells=[*cells])


def _number(cell: Cell) -> float:
    text = _PASS_MARK.sub("", str(cell)).replace(",", ".")
    return float(text) if re.fullmatch(r"\d{1,6}(\.\d+)?", text) else math.nan


def _clock_of_number(number: float, highest: float) -> str:
    if math.isnan(number):
        return "?"
    if highest <= 1:
        seconds = round(number * DAY)
        return f"{seconds // HOUR}:{seconds % HOUR // MINUTE:02}:{seconds % MINUTE:02}"
    digits = f"{number:06.0f}" if highest > 2400 else f"{number * (100 if highest <= 24 else 1):04.0f}00"
    return f"{digits[:2]}:{digits[2:4]}:{digits[4:]}"


def _mend_midnights(wall: Floats, notes: list[str]) -> Floats:
    """Some exports close a day with 00:00 under that day's own date, meaning 24:00."""
    rows = np.flatnonzero(~np.isnan(wall))
    if np.sign(np.diff(wall[rows])).sum() < 0:
        rows = rows[::-1]
    times = wall[rows]
    since, until = np.diff(times, prepend=np.nan), np.diff(times, append=np.inf)
    midnight = times % DAY == 0
    closing = midnight & (since > -DAY) & (since <= -DAY + HOUR) & (until > DAY)
    if not closing.any() or 2 * closing.sum() < len(np.unique(times[midnight])):
        return wall
    notes.append("00:00 follows the last reading of its own date, so it was read as 24:00.")
    mended = wall.copy()
    mended[rows[midnight]] += DAY
    return mended
