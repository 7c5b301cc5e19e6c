"""A table of weather to issues, by the history reader's rules for stamps and numbers."""

from dataclasses import replace

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.core.weather_forecasts import UNITS, Issue
from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import HOUR
from phasecast_edge.weather.quantities import (
    Conversion,
    choose_headings,
    conversion,
    implausible,
    issue_of_rows,
    usual_step,
)
from phasecast_trainer.history.names import Meaning
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.selection import sound_rows
from phasecast_trainer.history.table import Column, Table
from phasecast_trainer.history.timing.columns import TimeColumns, find_time_columns, zone_in_table
from phasecast_trainer.history.timing.dates import DateOrderError
from phasecast_trainer.history.timing.stamps import Stamps, add_period_column, in_utc, read_stamps
from phasecast_trainer.history.timing.zones import offset_at, zone_named
from phasecast_trainer.history.values.numbers import DecimalMarkError, read_numbers, sentinels
from phasecast_trainer.history.wording import counted, listed

_ISSUED = Meaning("issue* run runtime init* reference reftime basetime origin published as.of asof made ausgabe*")
_TOLERATED = 0.05  # of a column's values that may be implausible, or of a table's rows that may contradict others


def read_issues(table: Table, options: ReadOptions, notes: list[str], offset: int | None = None) -> list[Issue]:
    """An issue for each time in the column `issued`, or else one that is always known.

    `offset` is that of stamps which have none, in place of the time zone.
    """
    issue_column = next((column for column in table.columns if _ISSUED(column.name)), None)
    zone = zone_in_table(table, options.timezone)
    options = ReadOptions(timezone=zone, date_order=options.date_order, decimal=options.decimal)
    rest = replace(table, columns=tuple(column for column in table.columns if column is not issue_column))
    when = find_time_columns(rest, options, frozenset())
    stamps = _stamps(when, options, notes)
    sound = sound_rows(table, when.stamp, ~np.isnan(stamps.wall), notes)
    table, stamps = table.take(sound), stamps.take(sound)
    if when.period is not None:
        stamps = add_period_column(stamps, table.columns[when.period.position], options)
    if offset is not None:
        stamps = replace(stamps, offset=np.nan_to_num(stamps.offset, nan=offset))
    issued = None if issue_column is None else _issue_times(table.columns[issue_column.position], options, notes)
    groups = _by_issue(np.zeros(len(table.lines)) if issued is None else issued)
    times = _in_utc(stamps, groups, options, notes)
    groups = [placed for rows in groups if len(placed := rows[~np.isnan(times[rows])])]
    require(groups, "None of its rows can be placed in time. Check --timezone.")
    seconds = np.nan_to_num(times).round().astype(np.int64)
    values = _quantities(table, table.without(when.positions), usual_step(seconds[max(groups, key=len)]), notes)
    _refuse_several_forecasts(groups, seconds, next(iter(values.values())))
    return [
        issue_of_rows(
            None if issued is None else int(issued[rows[0]]),
            seconds[rows],
            {quantity: column[rows] for quantity, column in values.items()},
        )
        for rows in groups
    ]


def _stamps(when: TimeColumns, options: ReadOptions, notes: list[str]) -> Stamps:
    """The weather may come from another country's export than the load, so its own dates speak first."""
    try:
        return read_stamps(when, replace(options, date_order=None), notes)
    except DateOrderError:
        return read_stamps(when, options, notes)


def _issue_times(column: Column, options: ReadOptions, notes: list[str]) -> Floats:
    """In the hour that autumn repeats, a local time is taken as the later one, so that nothing is known early."""
    stamps = _stamps(TimeColumns(column, frozenset()), options, notes)
    unread = np.isnan(stamps.wall)
    require(not unread.all(), f"{column.label} must say when each row was issued, but holds {listed(column.cells, 3)}.")
    if unread.any():
        notes.append(f"Left out {counted(int(unread.sum()), 'row')} with no time in {column.label}.")
    offsets, local = stamps.offset.copy(), np.isnan(stamps.offset) & ~unread
    zone = zone_named(options.timezone or "UTC")
    walls, places = np.unique(stamps.wall[local], return_inverse=True)
    later = [offset_at(zone, wall - offset_at(zone, wall - 14 * HOUR) + HOUR) for wall in walls.tolist()]
    earlier = [offset_at(zone, wall - offset) for wall, offset in zip(walls.tolist(), later, strict=True)]
    offsets[local] = np.minimum(later, earlier)[places]
    return np.ceil(stamps.wall - offsets)


def _by_issue(issued: Floats) -> list[Ints]:
    """The rows of each issue, in the file's order."""
    rows = np.argsort(issued, kind="stable")[: np.count_nonzero(~np.isnan(issued))]
    return list(np.split(rows, np.flatnonzero(np.diff(issued[rows])) + 1))


def _in_utc(stamps: Stamps, groups: list[Ints], options: ReadOptions, notes: list[str]) -> Floats:
    """Issue by issue, since the order of the rows tells the two passes of a repeated hour apart."""
    zone, times = zone_named(options.timezone) if options.timezone else None, np.full(len(stamps.wall), np.nan)
    said: list[str] = []
    for rows in groups:
        times[rows] = in_utc(stamps.take(rows), np.ones(len(rows)), zone, said)
    notes += dict.fromkeys(said)
    return times


def _quantities(table: Table, columns: list[Column], step: float, notes: list[str]) -> dict[str, Floats]:
    by_name = {column.name: column for column in reversed(columns)}
    chosen = {quantity: by_name[name] for quantity, name in choose_headings(column.name for column in columns).items()}
    read = {quantity: _values(quantity, column, table, step, notes) for quantity, column in chosen.items()}
    values = {quantity: column for quantity, column in read.items() if not np.isnan(column).all()}
    require(
        values,
        f"It needs numbers under one of the headings {', '.join(UNITS)}, "
        f"but has the columns {listed(column.name or column.position + 1 for column in table.columns)}.",
    )
    sources = ", ".join(f"{quantity} is from {chosen[quantity].label}" for quantity in values)
    notes.insert(0, f"{sources[0].upper()}{sources[1:]}.")
    return values


def _values(quantity: str, column: Column, table: Table, step: float, notes: list[str]) -> Floats:
    try:
        values = read_numbers(column, table, None, notes).values
    except DecimalMarkError:  # weather is not written with thousands marks
        values = read_numbers(column, table, "," if any("," in str(cell) for cell in column.sample) else ".", []).values
    values[sentinels(values) | (values <= -99)] = np.nan
    given = ~np.isnan(values)
    if given.any():
        unit_in_cell = conversion(quantity, str(column.at(given.argmax())), step)
        convert = conversion(quantity, column.name, step) or unit_in_cell or _noticed(quantity, values[given], notes)
        values = convert(values) if convert else values
    wrong = implausible(quantity, values)
    if wrong.sum() > max(_TOLERATED * given.sum(), 1):
        raise InputError(
            f"{column.label} gives an implausible {quantity} in {counted(int(wrong.sum()), 'row')}, such as "
            f"{values[wrong][0]:g} {UNITS[quantity]} on line {table.lines[wrong][0]}. Put its unit in its heading."
        )
    values[wrong] = np.nan
    if unused := int((np.isnan(values) & column.mask(bool)).sum()):
        notes.append(f"Left out {counted(unused, 'cell')} with no plausible number in {column.label}.")
    return values


def _noticed(quantity: str, values: Floats, notes: list[str]) -> Conversion | None:
    """The unit of a column that names none, where its values cannot be in the usual one."""
    middle, high = np.quantile(values, [0.5, 0.98])
    if quantity == "temperature" and (middle > 42 or high > 52):
        unit = "kelvin" if middle > 170 else "Fahrenheit"
    elif quantity == "humidity" and high <= 1.05:
        unit = "a fraction"
    else:
        return None
    notes.append(f"The {quantity} names no unit, and its values show it to be {unit}; it was converted.")
    return conversion(quantity, unit, 1)


def _refuse_several_forecasts(groups: list[Ints], times: Ints, values: Floats) -> None:
    clashes = 0
    for rows in groups:
        rows = rows[np.argsort(times[rows], kind="stable")]
        clashes += int(((np.diff(times[rows]) == 0) & (np.abs(np.diff(values[rows])) > 0)).sum())
    require(
        clashes <= max(_TOLERATED * len(times), 2),
        f"{counted(clashes, 'row')} give another value for a time that has one. "
        "Keep one place in the file; if the rows are successive forecasts, put their times in a column `issued`.",
    )
