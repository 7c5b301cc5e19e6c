"""One table to the readings of each part of a load: a column, in the rows of one series."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.errors import InputError, require
from phasecast_trainer.history import names
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.selection import matching_rows, rows_under, series_asked, sound_rows
from phasecast_trainer.history.series import require_one_series, require_one_stated_series
from phasecast_trainer.history.table import PERIOD_VALUE, NoReadingsError, Table
from phasecast_trainer.history.timing.both_ends import stated_lengths
from phasecast_trainer.history.timing.columns import TimeColumns, find_time_columns, zone_in_table
from phasecast_trainer.history.timing.day_rows import DayRows, find_day_rows
from phasecast_trainer.history.timing.pairs import beside_the_load
from phasecast_trainer.history.timing.stamps import Stamps, add_period_column, in_utc, read_stamps
from phasecast_trainer.history.timing.zones import zone_named
from phasecast_trainer.history.values.columns import choose_load, find_weather, units_in_columns
from phasecast_trainer.history.values.quantities import read_load, read_weather
from phasecast_trainer.history.values.status import bad_rows, find_statuses, is_status
from phasecast_trainer.history.values.units import unit_in_heading
from phasecast_trainer.history.wording import listed


class Part(NamedTuple):
    """A term of the load: the column and the conditions on rows as the user gave them, if at all, and its sign."""

    column: str = ""
    conditions: tuple[tuple[str, str], ...] = ()
    sign: int = 1

    @property
    def label(self) -> str:
        return listed(filter(None, (self.column, *(value for _, value in self.conditions))))


@dataclass(frozen=True)
class Readings:
    """Rows in file order: UTC times, the load and the weather (NaN where none), and how the file was spelled.

    `lengths` are the seconds that each reading covers, where the format states them.
    """

    times: Floats
    load: Floats
    weather: dict[str, Floats]
    unit: str
    date_order: str | None
    decimal: str | None
    part: Part
    lengths: Floats | None = None


class Timed(NamedTuple):
    """The rows of a table that have a stamp, and the columns that it came from."""

    table: Table
    when: TimeColumns
    stamps: Stamps


def read_readings(table: Table, options: ReadOptions, notes: list[str]) -> list[Readings]:
    """Those of the parts that this table has. The others may be in another file."""
    table = matching_rows(table, options)
    options = replace(options, timezone=zone_in_table(table, options.timezone))
    if table.periods is not None:
        return list(_read_periods(table, table.periods, options, notes))
    if not options.columns and (day_rows := find_day_rows(table, options)):
        when = find_time_columns(table, options, day_rows.positions)
        days = read_times(table, when, options, notes)
        return [_read_days(own, part, day_rows, options, notes) for part, own in _each_series(days, Part(), options)]
    found: list[Readings] = []
    timed, whole = None, None
    for column in _columns_asked(table, options):
        own = rows_under(table, column.column, notes)
        own, when = beside_the_load(own, find_time_columns(own, options, frozenset()), column.column, options)
        if timed is None or own is not whole or when.stamp is not timed.when.stamp:  # columns mostly share their stamps
            timed, whole = read_times(own, when, options, notes), own
        found += [_read_rows(rows, part, options, notes) for part, rows in _each_series(timed, column, options)]
    return found


def read_times(table: Table, when: TimeColumns, options: ReadOptions, notes: list[str]) -> Timed:
    stamps = read_stamps(when, options, notes)
    sound = sound_rows(table, when.stamp, ~np.isnan(stamps.wall), notes)
    table, stamps = table.take(sound), stamps.take(sound)
    if when.period is not None:
        stamps = add_period_column(stamps, table.columns[when.period.position], options)
    return Timed(table, when, stamps)


def _columns_asked(table: Table, options: ReadOptions) -> list[Part]:
    if not options.columns:
        return [Part()]
    require(options.value_column, "--minus-column needs --value-column, to name what it is subtracted from.")
    held = [(name, sign) for name, sign in options.columns if table.matching(name)] or options.columns
    columns = [table.find(name, "--value-column" if sign > 0 else "--minus-column") for name, sign in held]
    for column in columns:
        require(columns.count(column) == 1, f"{column.label} is named twice by --value-column or --minus-column.")
    return [Part(name, sign=sign) for name, sign in held]


def _each_series(timed: Timed, column: Part, options: ReadOptions) -> Iterator[tuple[Part, Timed]]:
    for conditions, sign, rows in series_asked(timed.table, options):
        own = Timed(timed.table.take(rows), timed.when, timed.stamps.take(rows))
        yield Part(column.column, conditions, column.sign * sign), own


def _read_rows(timed: Timed, part: Part, options: ReadOptions, notes: list[str]) -> Readings:
    table, when, stamps = timed
    others = table.without(when.positions)
    column = choose_load(table, others, part.column)
    others = [other for other in others if other is not column]
    weather = find_weather(others, notes)
    sources = "".join(f", {kind} from {source.label}" for kind, source in weather.items())
    loads = listed(name for name, _ in options.columns) if len(options.columns) > 1 else column.label
    notes.insert(0, f"Time is from {_labels(when)}, load from {loads}{sources}.")
    if options.stamps == "end" and any(names.START(source.name) for source in when.stamp_and_clock):
        notes.append("The time's heading suggests that stamps start their interval; if so, give --stamps start.")
    bad = bad_rows(find_statuses(others, column), len(table.lines), notes)
    load = read_load(column, bad, table, options.decimal, notes)
    labels = [other for other in others if not any(other in table.matching(name) for name, _ in options.columns)]
    require_one_series(labels, stamps.wall - np.nan_to_num(stamps.offset), load.values, notes)
    values = {kind: read_weather(source, table, notes) for kind, source in weather.items()}
    unit = _one_unit({*load.units} or {unit_in_heading(column.name)} - {""} or units_in_columns(others))
    lengths = stated_lengths(table, when, stamps, options) if options.energy else None
    return _placed(
        Readings(stamps.wall, load.values, values, unit, None, load.mark, part, lengths), stamps, options, notes
    )


def _read_days(timed: Timed, part: Part, day_rows: DayRows, options: ReadOptions, notes: list[str]) -> Readings:
    table, when, days = timed
    day_rows = DayRows([table.columns[column.position] for column in day_rows.columns], day_rows.seconds)
    others = table.without(when.positions | day_rows.positions)
    require_one_series(others, days.wall, np.full(len(days.wall), np.nan), notes)
    first, width = day_rows.columns[0], len(day_rows.columns)
    notes.insert(0, f"Each row is a day, dated by {_labels(when)}, with {width} readings from {first.label} on.")
    if day_rows.seconds is not None and day_rows.seconds[0] == 0 and options.stamps == "end":
        notes.append("A day's columns begin at 00:00; if they name the start of an interval, give --stamps start.")
    statuses = list(filter(is_status, others))
    if len(statuses) == width:
        bad = bad_rows([DayRows(statuses).cells()], width * len(table.lines), notes)
    else:
        whole_days = find_statuses(others, first) if len(statuses) < 2 else []
        bad = np.repeat(bad_rows(whole_days, len(table.lines), notes), width)
    load = read_load(day_rows.cells(), bad, table, options.decimal, notes)
    unit = _one_unit({*load.units} or units_in_columns(others) or {unit_in_heading(first.name)})
    stamps = day_rows.stamps(days, ~np.isnan(load.values), options)
    return _placed(Readings(stamps.wall, load.values, {}, unit, None, load.mark, part), stamps, options, notes)


def _read_periods(table: Table, periods: Floats, options: ReadOptions, notes: list[str]) -> Iterator[Readings]:
    require(
        options.columns in ([], [(PERIOD_VALUE, 1)]),
        "Its series are in rows, not columns. Choose among them with --where, and subtract with --minus-where.",
    )
    for conditions, sign, rows in series_asked(table, options):
        own, (starts, lengths) = table.take(rows), periods[rows].T
        *labels, value, quality = own.columns
        require_one_stated_series(labels, own.keys, starts, starts + lengths)
        load = read_load(value, bad_rows([quality], len(starts), notes), own, options.decimal, notes)
        times = starts if options.stamps == "start" else starts + lengths
        unit, part = _one_unit(units_in_columns(labels)), Part("".join(dict(options.columns)), conditions, sign)
        yield Readings(times, load.values, {}, unit, None, None, part, lengths if lengths.all() else None)


def _one_unit(units: set[str]) -> str:
    if len(units) > 1:
        raise InputError(f"The load comes in several units: {listed(sorted(units))}. Choose rows with --where.")
    return next(iter(units), "")


def _labels(when: TimeColumns) -> str:
    return " and ".join(column.label for column in (*when.stamp_and_clock, when.zone) if column is not None)


def _placed(rows: Readings, stamps: Stamps, options: ReadOptions, notes: list[str]) -> Readings:
    """From the file's own clock to UTC."""
    times = in_utc(stamps, rows.load, zone_named(options.timezone) if options.timezone else None, notes)
    placed = ~np.isnan(times)
    if np.isnan(rows.load[placed]).all():
        raise NoReadingsError("Its only readings fall in a clock change and cannot be placed. Check --timezone.")
    weather = {kind: values[placed] for kind, values in rows.weather.items()}
    lengths = None if rows.lengths is None else rows.lengths[placed]
    return Readings(
        times[placed], rows.load[placed], weather, rows.unit, stamps.date_order, rows.decimal, rows.part, lengths
    )
