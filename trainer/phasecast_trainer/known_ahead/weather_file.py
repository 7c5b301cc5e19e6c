"""`--weather-forecast`: a table or a saved reply, as the store that the core asks."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from phasecast_edge.core.weather_forecasts import Issue, WeatherForecasts
from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import DAY, iso
from phasecast_edge.weather.documents import SECTIONS, parse_document
from phasecast_trainer.history.files.encoding import decode
from phasecast_trainer.history.files.sources import read_file, read_tables, unpack
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.wording import counted
from phasecast_trainer.known_ahead.weather_table import read_issues

_DOCUMENT = re.compile(rf'\s*[\[{{].*?"({"|".join(SECTIONS)}|points|reason)"\s*:', re.DOTALL)
_PLACE = re.compile(r"\W*(location_id\W+)?latitude\W+longitude\W.*utc_offset_seconds")
_HEAD = 8192


def read_weather_forecast(path: Path, options: ReadOptions, notes: list[str]) -> WeatherForecasts:
    """Of the history's `options`, only the time zone applies, and the date order where the file leaves it open."""
    said: list[str] = []
    try:
        members = unpack(str(path), read_file(path))
        issues = [issue for _, content in members for issue in _issues_in(content, options, said)]
    except InputError as error:
        raise InputError(f"the weather forecast {path}: {error}") from error
    quantities = ", ".join(dict.fromkeys(quantity for issue in issues for quantity in issue.values))
    first, last = min(int(issue.times[0]) for issue in issues), max(int(issue.times[-1]) for issue in issues)
    dated = sum(issue.issued is not None for issue in issues)
    count = f", in {counted(dated, 'issue')}" if dated else ""
    said.append(f"Read {quantities} from {iso(first)} to {iso(last)}{count}.")
    notes += [f"Weather forecast: {note}" for note in dict.fromkeys(said)]
    return WeatherForecasts(issues)


def _issues_in(content: bytes, options: ReadOptions, notes: list[str]) -> Iterator[Issue]:
    head = content[:_HEAD].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
    if _DOCUMENT.match(head):
        yield parse_document(decode(content, None, notes))
    elif _PLACE.match(head):
        yield from _open_meteo_csv(decode(content, None, notes), options, notes)
    else:
        for table in read_tables(content, ReadOptions(), notes):
            yield from read_issues(table, options, notes)


def _open_meteo_csv(text: str, options: ReadOptions, notes: list[str]) -> list[Issue]:
    """A table of the place, then a section for each spacing. One offset serves them all, across clock changes."""
    place, *sections = re.split(r"\n[\s,;]*\n", "\n".join(text.strip().splitlines()))
    lines = place.splitlines()
    require(len(lines) == 2, f"It must be Open-Meteo's reply for one place, but lists {len(lines) - 1}.")
    try:
        offset = int(next(csv.DictReader(lines, delimiter=max(",;\t", key=lines[0].count)))["utc_offset_seconds"])
    except (KeyError, TypeError, ValueError, csv.Error):
        offset = DAY
    require(abs(offset) < DAY, "Its second line must give utc_offset_seconds.")
    issues = []
    for section in sections:
        if not re.search(r"_(max|min|mean|sum)\b", section.partition("\n")[0]) and section.count("\n") > 1:
            (table,) = read_tables(section.encode(), ReadOptions(), notes)
            issues += read_issues(table, options, notes, offset)
    require(issues, "It has no hourly or minutely_15 section.")
    return sorted(issues, key=lambda issue: (issue.times[0] - issue.times[-1]) / len(issue.times))  # the finest last
