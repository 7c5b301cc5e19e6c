"""The topics that phasecast publishes on."""

import re
from dataclasses import dataclass

from phasecast_edge.errors import require

DEFAULT_PREFIX = "phasecast"


def check_name(name: str, what: str) -> str:
    """A gateway's or series' name becomes one topic level and one folder, so it must not be able to be more."""
    require(
        re.fullmatch(r"\w[\w.-]{0,63}", name),
        f"{what} {name!r:.80} must be 1 to 64 letters, digits, '_', '-' or '.', and not start with '-' or '.'",
    )
    return name


@dataclass(frozen=True)
class Topics:
    gateway: str
    prefix: str = DEFAULT_PREFIX

    @property
    def status(self) -> str:
        return f"{self.prefix}/{self.gateway}/status"

    def of(self, series: str, kind: str) -> str:
        """The topic of a series' forecasts or alerts."""
        return f"{self.prefix}/{self.gateway}/{series}/{kind}"

    def push(self, series: str, kind: str) -> str:
        """The kinds are `offer`, `part/N` and `answer`."""
        return self.of(series, f"push/{kind}")

    def parse_push(self, topic: str) -> tuple[str, str] | None:
        """The series and the kind, if it is a topic that the desk pushes on."""
        if not topic.startswith(start := f"{self.prefix}/{self.gateway}/"):
            return None
        found = re.fullmatch(r"([^/]*)/push/(offer|part/\d+)", topic.removeprefix(start))
        return (found[1], found[2]) if found else None
