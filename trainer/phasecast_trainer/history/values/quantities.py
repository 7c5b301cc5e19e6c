"""A column of load or of weather as numbers, with a note on all that is left out."""

import re

import numpy as np

from phasecast_edge.arrays import Floats, Mask
from phasecast_trainer.history import names
from phasecast_trainer.history.table import Column, NoReadingsError, Table
from phasecast_trainer.history.values.numbers import Numbers, read_numbers, sentinels
from phasecast_trainer.history.wording import counted, listed


def read_load(column: Column, bad: Mask, table: Table, decimal: str | None, notes: list[str]) -> Numbers:
    load = read_numbers(column, table, decimal, notes)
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


def read_weather(column: Column, table: Table, notes: list[str]) -> Floats:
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
