"""For `check --listen`: the load that a series' parts give, from the first and the newest reading of each."""

from phasecast_edge.core.events import Reading
from phasecast_edge.core.settings import Settings
from phasecast_edge.grid import HOUR


class PartsHeard:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._ends: dict[str, tuple[Reading, Reading]] = {}

    def take(self, channel: str, reading: Reading) -> None:
        first, last = self._ends.get(channel, (reading, reading))
        self._ends[channel] = min(first, reading), max(last, reading)

    @property
    def lacks(self) -> str | None:
        """Why there is no load yet, if there is none."""
        if missing := [term.channel for term in self._settings.terms if term.channel not in self._ends]:
            return f"no load without {' and '.join(missing)}: a slot with a part missing is a hole"
        if self._settings.counter and any(first.time == last.time for first, last in self._ends.values()):
            return "a counter gives a load only from its second reading on: listen for longer to see it"
        return None

    @property
    def load(self) -> Reading:
        value = sum(term.factor * self._power(*self._ends[term.channel]) for term in self._settings.terms)
        return Reading(max(last.time for _, last in self._ends.values()), value)

    def _power(self, first: Reading, last: Reading) -> float:
        return (last.value - first.value) * HOUR / (last.time - first.time) if self._settings.counter else last.value
