"""`--weather-forecast`: a table or a saved reply, as the store that the core asks."""

import re
from collections.abc import Iterator
from itertools import dropwhile
from pathlib import Path

from phasecast_edge.core.weather_forecasts import Issue, WeatherForecasts
from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import iso
from phasecast_edge.weather.documents import SECTIONS, parse_document
from phasecast_trainer.history.files.encoding import decode
from phasecast_trainer.history.files.sources import read_file, read_tables, unpack
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.wording import counted, quoted
from phasecast_trainer.known_ahead.weather_table import read_issues

_DOCUMENT = re.compile(rf'\s*[\[{{].*?"({"|".join(SECTIONS)}|points|reason)"\s*:', re.DOTALL)
_PLACE = re.compile(r"utc.?offset.?seconds", re.IGNORECASE)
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
    elif _PLACE.search(head) and "latitude" in head.lower():
        yield from _open_meteo_csv(decode(content, None, notes), options, notes)
    else:
        for table in read_tables(content, ReadOptions(), notes):
            yield from read_issues(table, options, notes)


def _open_meteo_csv(text: str, options: ReadOptions, notes: list[str]) -> list[Issue]:
    """A table of the place, then a section for each spacing. One offset serves them all, across clock changes."""
    lines = list(dropwhile(lambda line: not _PLACE.search(line), text.strip().splitlines()))
    place, *sections = re.split(r"\n[\s,;]*\n", "\n".join(lines))
    rows = [line.split(max(",;\t|", key=place.count)) for line in place.splitlines()]
    require(len(rows) == 2, f"It must be Open-Meteo's reply for one place, but lists {len(rows) - 1}.")
    given = next((cell.strip('" ') for name, cell in zip(*rows, strict=False) if _PLACE.search(name)), "")
    require(re.fullmatch(r"[-+]?\d{1,5}(\.0+)?", given), f"Its utc_offset_seconds is {quoted(given)}, and no number.")
    offset = int(float(given))
    issues = []
    for section in sections:
        if not re.search(r"_(max|min|mean|sum)\b", section.partition("\n")[0]) and section.count("\n") > 1:
            (table,) = read_tables(section.encode(), ReadOptions(), notes)
            issues += read_issues(table, options, notes, offset)
    require(issues, "It has no hourly or minutely_15 section.")
    return sorted(issues, key=lambda issue: (issue.times[0] - issue.times[-1]) / len(issue.times))  # the finest last
