"""The weather forecasts in the database: a row for each recent issue, and one for each quantity's folded past."""

from collections.abc import Iterator

import numpy as np

from phasecast_edge.core.weather_forecasts import Issue, WeatherForecasts
from phasecast_edge.storage.database import Damaged
from phasecast_edge.storage.queries import Queries, WeatherRow
from phasecast_edge.storage.recovery import RecoveringDatabase


class StoredWeather:
    """Keeps the table like `forecasts`. What cannot be written waits for a later `save`."""

    def __init__(self, database: RecoveringDatabase) -> None:
        self.forecasts = WeatherForecasts()
        self._database, self._was_read = database, False
        self._rows: dict[Issue, int] = {}  # the ids of the issues that are stored
        self._opening, self._is_past_stored = -1, False
        self._read()

    def save(self, has_folded: bool = False) -> None:
        self._is_past_stored &= not has_folded
        if not self._was_read:
            self._read()
        if self._opening != self._database.openings:  # it may be a new database
            self._rows, self._is_past_stored = {}, False
        if self._was_read and not (self._is_past_stored and len(self._rows) == len(self.forecasts.issues)):
            rows: dict[Issue, int] = {}
            if self._database.write(lambda store: self._write(store, rows)):
                self._rows, self._opening, self._is_past_stored = rows, self._database.openings, True

    def _read(self) -> None:
        if (stored := self._database.read(lambda store: dict(_issues(store)))) is not None:
            self._rows = {issue: row for issue, row in stored.items() if issue.issued is not None}
            self._opening, self._was_read = self._database.openings, True
            self._is_past_stored = not self.forecasts.past()
            for issue in stored:
                self.forecasts.add(issue)

    def _write(self, store: Queries, rows: dict[Issue, int]) -> None:
        issues = self.forecasts.issues
        if not self._is_past_stored:
            store.keep_weather({self._rows[issue] for issue in issues if issue in self._rows})
            for issue in self.forecasts.past():
                store.add_weather(_as_row(issue))
        rows.update({issue: self._rows.get(issue) or store.add_weather(_as_row(issue)) for issue in issues})


def _as_row(issue: Issue) -> WeatherRow:
    values = np.array(list(issue.values.values()), "<f4")
    return issue.issued, issue.expires, " ".join(issue.values), issue.times.astype("<u4").tobytes(), values.tobytes()


def _issues(store: Queries) -> Iterator[tuple[Issue, int]]:
    for row, (issued, expires, quantities, times, values) in store.weather().items():
        try:
            names, seconds = quantities.split(), np.frombuffer(times, "<u4").astype(np.int64)
            columns = np.frombuffer(values, "<f4").reshape(len(names), len(seconds))
        except (ValueError, TypeError, AttributeError):
            raise Damaged("a stored weather forecast cannot be read") from None
        yield Issue(issued, seconds, dict(zip(names, columns, strict=True)), expires), row
