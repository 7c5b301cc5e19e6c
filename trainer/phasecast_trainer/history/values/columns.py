"""Find the columns that hold the load, its unit and the weather."""

import re
import shlex

from phasecast_edge.errors import InputError
from phasecast_trainer.history import names
from phasecast_trainer.history.table import Column, NoReadingsError
from phasecast_trainer.history.values.numbers import is_number
from phasecast_trainer.history.values.units import is_active, known_unit, unit_in_heading
from phasecast_trainer.history.wording import listed

_WEATHER = {"temperature": names.TEMPERATURE, "humidity": names.HUMIDITY}


def find_load(columns: list[Column]) -> Column:
    """The only column of numbers, or the only one named like a load."""
    measured = [column for column in columns if not _is_something_else(column)]
    # An empty column named Load still is the load: the wind beside it must not stand in.
    numeric = [column for column in measured if _holds_numbers(column) or (_is_load(column) and _is_void(column))]
    likely = [column for column in numeric if _is_load(column)]
    plain = [column for column in numeric if not _is_label(column)]
    candidates = likely or plain or numeric
    if len(candidates) == 1:
        return candidates[0]
    if not candidates and not any(column.sample for column in columns):
        raise NoReadingsError("It has stamps but no values.")
    shown = [column.name or str(column.position + 1) for column in candidates or columns]
    if not candidates:
        raise InputError(f"No load was found among the columns {listed(shown)}. Name it with --value-column.")
    example = shlex.quote(shown[0]) if shown[0].isprintable() and len(shown[0]) < 60 else "NAME"
    raise InputError(f"Several columns could be the load: {listed(shown)}. Choose one, as in --value-column {example}.")


def find_weather(columns: list[Column], notes: list[str]) -> dict[str, Column]:
    found = {}
    for kind, meaning in _WEATHER.items():
        matches = [
            column
            for column in columns
            if meaning(column.name) and not (names.NOT_WEATHER(column.name) or names.STATUS(column.name))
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


def _is_something_else(column: Column) -> bool:
    return names.STATUS(column.name) or any(meaning(column.name) for meaning in _WEATHER.values())


def _holds_numbers(column: Column) -> bool:
    """Judged on distinct cells, since "Bad" may fill most of a column."""
    distinct = set(column.sample)
    return 2 * sum(map(is_number, distinct)) >= max(1, len(distinct)) or column.mostly(is_number)


def _is_void(column: Column) -> bool:
    return not (names.TAG(column.name) or names.UNIT(column.name) or "type" in names.words(column.name))


def _is_load(column: Column) -> bool:
    unit = unit_in_heading(column.name)
    if names.NOT_LOAD(column.name) or (unit and not is_active(unit)):
        return False
    return bool(unit) or (names.LOAD(column.name) and not re.search(r"\b(id|no|nr)$", names.words(column.name)))


def _is_label(column: Column) -> bool:
    """An id that never changes, a part of the date, or a row number."""
    like_id = names.TAG(column.name) or (not column.name and re.fullmatch(r"\d{4,}", str(column.cells[0])))
    if names.COUNTER(column.name) or (like_id and len(column.cells) == 1):
        return True
    first = [str(cell) for cell in column.cells[:50]]
    counts = any(first == [str(start + at) for at in range(len(first))] for start in (0, 1))
    return column.position == 0 and not column.name and counts
