"""`--holidays`: countries and files of dates, as the dates that a bundle carries."""

import re
import warnings
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np

from phasecast_edge.bundle.calendar import MAX_DATES, Holidays
from phasecast_edge.errors import InputError, require
from phasecast_trainer.history.files.encoding import decode
from phasecast_trainer.history.files.sources import read_file
from phasecast_trainer.history.table import Column
from phasecast_trainer.history.timing.dates import DateOrderError, read_dates
from phasecast_trainer.history.wording import listed, quoted

FIRST_YEAR, YEARS_AHEAD = 1990, 10
_LONGEST_RANGE = 366
_PLACE = re.compile(r"([A-Za-z]{2,3})(?:[-_]([\w ]{1,40}))?")
_DATE = re.compile(
    r"(?<![\w/])(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|(?:19|20)\d{6}"
    r"|\d\d?\.?[- ][^\W\d]{3,10}[- ]\d{4}|[^\W\d]{3,10} \d\d?, \d{4})(?!\d)"
)


def read_holidays(choices: Iterable[str], notes: list[str], folder: Path = Path()) -> Holidays:
    """Each choice is a country such as NL or GB-ENG, or a file in `folder`. The first country gives the weekend.

    A country's dates run from before any history to ten years from now. Files alone last to the end of their last year.
    """
    this_year = datetime.now(UTC).year
    dates: set[date] = set()
    weekends = []
    for choice in choices:
        place = _PLACE.fullmatch(choice.strip())
        if place and not (folder / choice).is_file():
            days, weekend = _of_country(place[1].upper(), place[2], this_year, notes)
            weekends.append(weekend)
            dates |= days
        else:
            dates |= _in_file(folder / choice, notes)
    if not dates and not weekends:
        return Holidays()
    until = date(this_year + YEARS_AHEAD if weekends else max(dates).year, 12, 31)
    weekend = weekends[0] if weekends else Holidays.weekend
    return Holidays(weekend, tuple(day.isoformat() for day in sorted(dates)), until.isoformat())


def _of_country(country: str, region: str | None, year: int, notes: list[str]) -> tuple[set[date], tuple[int, ...]]:
    import holidays

    regions = holidays.list_supported_countries().get(country)
    if regions is None:
        raise InputError(f"--holidays: there is no country or file {country!r}: give a code such as NL or GB-ENG")
    if region is not None:
        region = next((code for code in regions if code.upper() == region.upper()), region)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            days = holidays.country_holidays(country, region, range(FIRST_YEAR, year + YEARS_AHEAD + 1))
        except NotImplementedError:
            mend = f"choose from {listed(regions, 60)}" if regions else "give the country alone"
            raise InputError(f"--holidays: {country} has no region {quoted(region)}: {mend}") from None
        weekend = holidays.country_holidays(country, region, year).weekend
    notes += dict.fromkeys(f"Holidays of {country}: {one.message}" for one in caught if one.category is UserWarning)
    return set(days), tuple(sorted(weekend))


def _in_file(path: Path, notes: list[str]) -> set[date]:
    try:
        dates: set[date] = set()
        for first, last in _ranges(decode(read_file(path), None, notes), notes):
            dates.update(first + timedelta(days) for days in range((last - first).days + 1))
            require(len(dates) <= MAX_DATES, f"It has more than the limit of {MAX_DATES:,} dates.")
    except InputError as error:
        raise InputError(f"--holidays {path}: {error}") from error
    return dates


def _ranges(text: str, notes: list[str]) -> Iterator[tuple[date, date]]:
    """A line has a date, or a first and a last one, and any words beside them."""
    lines: list[tuple[int, str, str]] = []
    for number, line in enumerate(text.splitlines(), 1):
        line = line.partition("#")[0]
        found = _DATE.findall(line)
        require(len(found) <= 2, f"Line {number} has {len(found)} dates. Write one a line, or a first and a last.")
        require(
            found or not re.search(r"\d", line), f"Line {number} has no date such as 2026-12-25. Begin a remark with #."
        )
        if found:
            lines.append((number, found[0], found[-1]))
            require(len(lines) <= MAX_DATES, f"It has more than the limit of {MAX_DATES:,} dates.")
    require(lines, "It has no dates. Write one a line, such as 2026-12-25.")
    try:
        midnights, _ = read_dates(Column.of(cell for _, *pair in lines for cell in pair), None, notes)
    except DateOrderError:
        raise InputError("Its dates could have the day or the month first. Write them as 2026-12-25.") from None
    for (number, *_), pair in zip(lines, midnights.reshape(-1, 2), strict=True):
        require(not np.isnan(pair).any(), f"Line {number} has a date that does not exist.")
        first, last = (datetime.fromtimestamp(midnight, UTC).date() for midnight in pair)
        require(0 <= (last - first).days < _LONGEST_RANGE, f"Line {number} must end within a year after it begins.")
        yield first, last
