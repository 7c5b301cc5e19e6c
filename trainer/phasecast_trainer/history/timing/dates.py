"""Decide whether 03/04/25 is in March or April, from all the dates of a file."""

import re

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.errors import InputError
from phasecast_edge.grid import DAY
from phasecast_trainer.history.table import Column
from phasecast_trainer.history.timing.spelling import ORDERS, parse_date
from phasecast_trainer.history.wording import quoted

_SPOKEN = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


class DateOrderError(InputError):
    """The dates read equally well in more than one order."""


def read_dates(dates: Column, order: str | None, notes: list[str]) -> tuple[Floats, str | None]:
    """Each row's midnight, NaN if unreadable, and the order that was used if any date needed one."""
    texts = np.array([str(cell) for cell in dates.cells], dtype=object)
    readings = np.array([parse_date(text) for text in texts])
    readable = ~np.isnan(readings).all(axis=1)
    plain = (readings == readings[:, :1]).all(axis=1)
    doubtful = readable & ~plain
    if not doubtful.any():
        return readings[dates.codes, 0], None
    _refuse_half_converted(readings[plain, 0], readings[doubtful])
    order = order or _choose(readings[doubtful], texts[doubtful][0])
    chosen = readings[:, ORDERS.index(order)]
    if (misfits := texts[doubtful & np.isnan(chosen)]).size:
        raise InputError(
            f"The date {quoted(misfits[0])} does not read as {_SPOKEN[order]}. "
            "Check --date-order, and that the file writes all its dates one way."
        )
    notes.append(f"Dates are read as {_SPOKEN[order]}; --date-order changes that.")
    return chosen[dates.codes], order


def _choose(readings: Floats, example: str) -> str:
    failures = np.isnan(readings).sum(axis=0)
    possible = {order: readings[:, at] for at, order in enumerate(ORDERS) if failures[at] == failures.min()}
    first = next(iter(possible))
    if failures.min() or all(np.array_equal(days, possible[first]) for days in possible.values()):
        return first
    # In the wrong order, days that follow each other lie a month or a year apart.
    running = [order for order, days in possible.items() if _runs_on(days)]
    if len(running) == 1:
        return running[0]
    if "dmy" in possible and re.search(r"\d\.\s?\d+\.", example):  # nobody writes the month first with dots
        return "dmy"
    choices = " or ".join(f"--date-order {order}" for order in possible)
    raise DateOrderError(f"Dates such as {quoted(example)} can be read in more than one order. Give {choices}.")


def _runs_on(days: Floats) -> bool:
    steps = np.diff(np.unique(days))
    return bool(len(steps) and (steps == DAY).mean() > 0.75)


def _refuse_half_converted(plain: Floats, doubtful: Floats) -> None:
    """A spreadsheet set to another country converts the dates that it can, swapped, and leaves the rest as text."""
    days = plain.astype("datetime64[s]")
    low = days - days.astype("datetime64[M]") < np.timedelta64(12, "D")
    if len(plain) > 1 and low.all() and not _runs_on(plain) and np.isnan(doubtful[:, :2]).any(axis=1).all():
        raise InputError(
            "Dates up to the 12th are stored one way and later ones another, as when a spreadsheet has swapped "
            "day and month. Use the original export."
        )
