"""Find the columns that hold the load, its unit and the weather."""

import re

from phasecast_edge.errors import InputError
from phasecast_trainer.history import names
from phasecast_trainer.history.table import Column, NoReadingsError, Table
from phasecast_trainer.history.values.numbers import is_number
from phasecast_trainer.history.values.status import is_status
from phasecast_trainer.history.values.units import is_active, known_unit, unit_in_heading
from phasecast_trainer.history.wording import listed

_WEATHER = {"temperature": names.TEMPERATURE, "humidity": names.HUMIDITY}


def choose_load(table: Table, columns: list[Column], wanted: str | None) -> Column:
    """The column that the user named, or else the only one among `columns` that is likely to be the load."""
    if wanted:
        return table.find(wanted, "--value-column")
    candidates = _candidates([column for column in columns if not (is_status(column) or _is_weather(column))])
    if len(candidates) == 1:
        return candidates[0]
    if not candidates and not any(column.sample for column in columns):
        raise NoReadingsError("It has stamps but no values.")
    shown = listed(column.name or column.position + 1 for column in candidates or columns)
    if not candidates:
        raise InputError(f"No load was found among the columns {shown}. Name it with --value-column.")
    raise InputError(f"Several columns could be the load: {shown}. Choose one with --value-column.")


def _candidates(columns: list[Column]) -> list[Column]:
    # An empty column named Load still is the load: the wind beside it must not stand in.
    numeric = [column for column in columns if _holds_numbers(column) or (_is_load(column) and _is_void(column))]
    likely = [column for column in numeric if _is_load(column)]
    plain = [column for column in numeric if column in likely or not _is_label(column)]
    if not likely:
        return [column for column in plain if not (_is_bound(column) and _is_constant(column))] or plain or numeric
    named = any(names.DEMAND(column.name) and not _is_constant(column) for column in likely)
    rivals = [] if named else [column for column in plain if _has_power_unit(column) and not _is_ruled_out(column)]
    if all(map(_is_constant, likely)):
        rivals += [column for column in plain if not _is_constant(column) and not _is_other_quantity(column)]
    return [column for column in numeric if column in likely or column in rivals]


def find_weather(columns: list[Column], notes: list[str]) -> dict[str, Column]:
    found = {}
    for kind, meaning in _WEATHER.items():
        matches = [
            column
            for column in columns
            if meaning(column.name)
            and _is_weather(column)
            and not (names.NOT_WEATHER(column.name) or is_status(column))
        ]
        matches = [column for column in matches if any(map(is_number, column.sample))]
        matches = [column for column in matches if names.words(column.name) == kind] or matches
        if len(matches) == 1:
            found[kind] = matches[0]
        elif matches:
            shown = listed(column.name for column in matches)
            notes.append(f"No {kind} was read, since it could be any of {shown}; name the right one '{kind}'.")
    return found


def units_in_columns(columns: list[Column]) -> set[str]:
    """The units in the first column of units, or else in a label that is the same in every row: "Import (kWh)"."""
    for column in columns:
        if names.UNIT(column.name) and (units := {known_unit(str(cell)) for cell in column.cells} - {""}):
            return units
    labels = [str(column.cells[0]) for column in columns if len(column.cells) == 1]
    units = {unit for label in labels if is_active(unit := unit_in_heading(label)) and not re.search(r"\d", label)}
    return units if len(units) == 1 else set()


def _is_weather(column: Column) -> bool:
    return any(meaning(column.name) for meaning in _WEATHER.values()) and not _has_power_unit(column)


def _has_power_unit(column: Column) -> bool:
    return is_active(unit_in_heading(column.name)) and "W/m" not in column.name


def _is_constant(column: Column) -> bool:
    return len(column.codes) > 1 and len(column.cells) <= 2 and len({*filter(is_number, column.cells)}) == 1


def _holds_numbers(column: Column) -> bool:
    """Judged on distinct cells, since "Bad" may fill most of a column."""
    distinct = set(column.sample)
    return 2 * sum(map(is_number, distinct)) >= max(1, len(distinct)) or column.mostly(is_number)


def _is_void(column: Column) -> bool:
    return not (names.TAG(column.name) or names.UNIT(column.name) or "type" in names.words(column.name))


def _is_load(column: Column) -> bool:
    if _is_ruled_out(column) or _is_doubtful(column):
        return False
    named = names.LOAD(column.name) and not re.search(r"\b(id|no|nr)$", names.words(column.name))
    return named or _has_power_unit(column)


def _is_doubtful(column: Column) -> bool:
    """ "Load current" is in amperes, but "Current load" is the load now."""
    return names.DOUBTFUL(re.sub(r"^current (?=load|demand|power|value)", "", names.words(column.name)))


def _is_ruled_out(column: Column) -> bool:
    return _is_bound(column) or _is_other_quantity(column)


def _is_other_quantity(column: Column) -> bool:
    return names.NOT_LOAD(column.name) or (bool(unit_in_heading(column.name)) and not _has_power_unit(column))


def _is_bound(column: Column) -> bool:
    """A rating, an extreme or a share of one. The "min" of "15 min" is none."""
    return "%" in column.name or names.BOUND(re.sub(r"\d min\b", "", names.words(column.name)))


def _is_label(column: Column) -> bool:
    """An id that never changes, a part of the date, or a row number."""
    like_id = names.TAG(column.name) or (not column.name and re.fullmatch(r"\d{4,}", str(column.cells[0])))
    if names.COUNTER(column.name) or (like_id and len(column.cells) == 1):
        return True
    first = [str(cell) for cell in column.cells[:50]]
    counts = first[0].isdecimal() and first == [str(int(first[0][:18]) + at) for at in range(len(first))]
    counts = counts and (first[0] in ("0", "1") or len(first) == 50)
    return column.position == 0 and not column.name and counts
