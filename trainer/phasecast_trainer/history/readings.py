"""One table to the readings of one series."""

import re
from dataclasses import dataclass, replace

import numpy as np

from phasecast_edge.arrays import Floats, Mask
from phasecast_edge.errors import InputError
from phasecast_trainer.history import names
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.selection import matching_rows, sound_rows
from phasecast_trainer.history.series import require_one_series
from phasecast_trainer.history.table import Column, NoReadingsError, Table
from phasecast_trainer.history.timing.columns import TimeColumns, find_time_columns, zone_in_column
from phasecast_trainer.history.timing.day_rows import DayRows, find_day_rows
from phasecast_trainer.history.timing.pairs import beside_the_load
from phasecast_trainer.history.timing.stamps import Stamps, add_period_column, in_utc, read_stamps
from phasecast_trainer.history.timing.zones import zone_named
from phasecast_trainer.history.values.columns import choose_load, find_weather, units_in_columns
from phasecast_trainer.history.values.numbers import Numbers, read_numbers, sentinels
from phasecast_trainer.history.values.status import bad_rows, find_statuses, is_status
from phasecast_trainer.history.values.units import unit_in_heading
from phasecast_trainer.history.wording import counted, listed


@dataclass(frozen=True)
class Readings:
    """Rows in file order: UTC times, the load and the weather (NaN where none), and how the file was spelled."""

    times: Floats
    load: Floats
    weather: dict[str, Floats]
    unit: str
    date_order: str | None
    decimal: str | None


def read_readings(table: Table, options: ReadOptions, notes: list[str]) -> Readings:
    table = matching_rows(table, options.where)
    options = replace(options, timezone=zone_in_column(table) or options.timezone)
    day_rows = None if options.value_column else find_day_rows(table, options)
    when = find_time_columns(table, options, day_rows.positions if day_rows else frozenset())
    if not day_rows:
        table, when = beside_the_load(table, when, options)
    stamps = read_stamps(when, options, notes)
    sound = sound_rows(table, when.stamp, ~np.isnan(stamps.wall), notes)
    table, stamps = table.take(sound), stamps.take(sound)
    if when.period is not None:
        stamps = add_period_column(stamps, table.columns[when.period.position], options)
    if day_rows:
        day_rows = DayRows([table.columns[column.position] for column in day_rows.columns], day_rows.seconds)
        return _read_days(table, when, stamps, day_rows, options, notes)
    return _read_rows(table, when, stamps, options, notes)


def _read_rows(table: Table, when: TimeColumns, stamps: Stamps, options: ReadOptions, notes: list[str]) -> Readings:
    others = table.without(when.positions)
    column = choose_load(table, others, options.value_column)
    others = [other for other in others if other is not column]
    weather = find_weather(others, notes)
    sources = "".join(f", {kind} from {source.label}" for kind, source in weather.items())
    notes.insert(0, f"Time is from {_labels(when)}, load from {column.label}{sources}.")
    if options.stamps == "end" and any(names.START(source.name) for source in when.stamp_and_clock):
        notes.append("The time's heading suggests that stamps start their interval; if so, give --stamps start.")
    bad = bad_rows(find_statuses(others, column), len(table.lines), notes)
    load = _read_load(column, bad, table, options, notes)
    require_one_series(others, stamps.wall - np.nan_to_num(stamps.offset), load.values, notes)
    values = {kind: _read_weather(source, table, notes) for kind, source in weather.items()}
    unit = _one_unit({*load.units} or {unit_in_heading(column.name)} - {""} or units_in_columns(others))
    return _placed(stamps, load, values, unit, options, notes)


def _read_days(
    table: Table, when: TimeColumns, days: Stamps, day_rows: DayRows, options: ReadOptions, notes: list[str]
) -> Readings:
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
    load = _read_load(day_rows.cells(), bad, table, options, notes)
    unit = _one_unit({*load.units} or units_in_columns(others) or {unit_in_heading(first.name)})
    return _placed(day_rows.stamps(days, ~np.isnan(load.values), options), load, {}, unit, options, notes)


def _read_load(column: Column, bad: Mask, table: Table, options: ReadOptions, notes: list[str]) -> Numbers:
    load = read_numbers(column, table, options.decimal, notes)
    unread = np.isnan(load.values) & ~bad
    load.values[bad] = np.nan
    coded = sentinels(load.values)
    load.values[coded] = np.nan
    if np.isnan(load.values).all():
        raise NoReadingsError(f"It has no usable load in {column.label}, which holds {listed(column.cells, 4)}.")
    for rows, reason in ((unread, "with no number"), (coded, "with a code for 'no value'")):
        if rows.any():
            shown = listed((cell or "(blank)" for cell in column.take(rows).cells), 4)
            notes.append(f"Left out {counted(int(rows.sum()), 'load cell')} {reason}: {shown}.")
    return load


def _read_weather(column: Column, table: Table, notes: list[str]) -> Floats:
    # No temperature or humidity reaches a thousand, so a lone mark in one is a decimal mark.
    commas = sum("," in str(cell) for cell in column.sample)
    points = sum("." in cell for cell in column.sample if isinstance(cell, str))
    values = read_numbers(column, table, "," if commas > points else ".", notes).values
    values[sentinels(values) | (values <= -99) | (values >= 999)] = np.nan
    if unread := int((np.isnan(values) & column.mask(bool)).sum()):
        notes.append(f"Left out {counted(unread, 'cell')} with no usable number in {column.label}.")
    if re.search(r"\b(f|degf|fahrenheit)\b", names.words(column.name)) and names.TEMPERATURE(column.name):
        notes.append(f"{column.label} was converted from Fahrenheit to Celsius.")
        return (values - 32) / 1.8
    return values


def _one_unit(units: set[str]) -> str:
    if len(units) > 1:
        raise InputError(f"The load comes in several units: {listed(sorted(units))}. Choose rows with --where.")
    return next(iter(units), "")


def _labels(when: TimeColumns) -> str:
    return " and ".join(column.label for column in (*when.stamp_and_clock, when.zone) if column is not None)


def _placed(
    stamps: Stamps, load: Numbers, weather: dict[str, Floats], unit: str, options: ReadOptions, notes: list[str]
) -> Readings:
    times = in_utc(stamps, load.values, zone_named(options.timezone) if options.timezone else None, notes)
    placed = ~np.isnan(times)
    if np.isnan(load.values[placed]).all():
        raise NoReadingsError("Its only readings fall in a clock change and cannot be placed. Check --timezone.")
    weather = {kind: values[placed] for kind, values in weather.items()}
    return Readings(times[placed], load.values[placed], weather, unit, stamps.date_order, load.mark)
