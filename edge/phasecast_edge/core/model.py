"""One series' model: its bundle's graph, with the history that the bundle brought and what the gateway has learned."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.past import Past
from phasecast_edge.bundle.runner import Outputs
from phasecast_edge.core.learning.learner import CORRECTION, SETTLING, WEATHER_EFFECT, Learner

if TYPE_CHECKING:
    from phasecast_edge.core.weather_forecasts import WeatherForecasts


class Model:
    def __init__(self, bundle: Bundle, is_learning: bool, weather: "WeatherForecasts | None") -> None:
        self.spec, self._bundle = bundle.spec, bundle
        learning = self.spec.learning if is_learning else None
        self._learner = Learner(self.spec, learning, bundle.runner.run, weather) if learning else None
        self.span = self.spec.span + (self._learner.reach if self._learner else 0)
        """How many slots before the newest it reads."""
        self._unused: dict[str, bytes] = {}  # what an earlier learner left, kept for a later one

    def predict(self, past: Past) -> Outputs:
        """From the last slot of `past`, whose `flags` then say what was lacking."""
        past = self._with_recent(past)
        if self.spec.embedding.masked:
            past.flags.update(past.shortfalls())
        if self._learner:
            return self._learner.forecast(past)
        return self._bundle.predict(past, np.array([len(past.load) - 1]))

    def study(self, past: Past, undecided: int) -> dict[str, bytes]:
        """Learn from slots that are all believed, if it is time to. Returns what has changed of `learned`.

        The slots of the last `undecided` seconds may yet prove to be a fault, so a lesson that would read them waits.
        """
        if not self._learner or undecided > SETTLING:
            return {}
        return self.learned() if self._learner.study(self._with_recent(past)) else {}

    def status(self) -> dict[str, Any] | None:
        return self._learner.status() if self._learner else None

    def learned(self) -> dict[str, bytes]:
        return self._learner.learned() if self._learner else self._unused

    def restore(self, learned: Mapping[str, bytes]) -> bool:
        """Tells whether it was sound. If not, none of it is taken."""
        if self._learner:
            return self._learner.restore(learned)
        self._unused = {name: learned[name] for name in (CORRECTION, WEATHER_EFFECT) if name in learned}
        return True

    def _with_recent(self, past: Past) -> Past:
        recent = self.spec.recent
        return replace(past, load=recent.merged(past.start, past.interval, past.load)) if recent else past
