"""What `check` says of `[weather]`."""

import time
from collections.abc import Iterable

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.config import WeatherConfig
from phasecast_edge.errors import InputError
from phasecast_edge.grid import HOUR, spoken
from phasecast_edge.weather.intake import contents, read_payload
from phasecast_edge.weather.refreshed_file import RefreshedFile


class WeatherCheck:
    """A file is read at once. A topic's messages are given to `take`, and the last one is judged."""

    def __init__(self, config: WeatherConfig, specs: Iterable[Spec]) -> None:
        self.config, self._ahead = config, max(spec.horizon * spec.interval for spec in specs)
        self.warnings: list[str] = []
        self._found = "nothing was read" if config.file else "none was heard; --listen shows one that is retained"
        try:
            if config.file and (read := RefreshedFile(config.file).read_if_changed()):
                self.take(read[0])
                if (age := time.time() - read[1]) > config.max_age:
                    self._warn(f"is stale: it was written {spoken(age)} ago")
        except InputError as error:
            self._warn(f"is of no use: {error}")

    def take(self, payload: bytes) -> None:
        self.warnings = []
        try:
            issue = read_payload(payload)
        except InputError as error:
            self._found = "refused"
            self._warn(f"is of no use: {error}")
            return
        self._found = contents(issue)
        if not issue.times[0] - HOUR <= time.time() <= issue.times[-1] - self._ahead:
            self._warn(f"does not cover the next {spoken(self._ahead)}, by this gateway's clock")

    def report(self) -> str:
        return f"weather forecast {self.config}: {self._found}"

    def _warn(self, words: str) -> None:
        self.warnings.append(f"the weather forecast {self.config} {words}")
