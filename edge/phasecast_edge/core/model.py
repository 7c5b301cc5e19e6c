"""One series' model: its bundle's graph, with the history that the bundle brought and what the gateway has learned."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.past import Past
from phasecast_edge.bundle.runner import Outputs
from phasecast_edge.core.learning.learner import Learner

if TYPE_CHECKING:
    from phasecast_edge.core.weather_forecasts import WeatherForecasts


class Model:
    def __init__(self, bundle: Bundle, is_learning: bool, weather: "WeatherForecasts | None") -> None:
        self.spec, self._bundle = bundle.spec, bundle
        learning = self.spec.learning if is_learning else None
        self._learner = Learner(self.spec, learning, bundle.runner.run, weather) if learning else None
        self.span = self.spec.span + (self._learner.reach if self._learner else 0)
        """How many slots before the newest it reads."""

    def predict(self, past: Past) -> Outputs:
        """From the last slot of `past`, whose `flags` then say what was lacking."""
        past = self._with_recent(past)
        if self.spec.embedding.masked:
            past.flags.update(past.shortfalls())
        if self._learner:
            return self._learner.forecast(past)
        return self._bundle.predict(past, np.array([len(past.load) - 1]))

    def study(self, past: Past) -> dict[str, bytes]:
        """Learn from slots that are all believed, if it is time to. Returns what has changed of `learned`."""
        return self.learned() if self._learner and self._learner.study(self._with_recent(past)) else {}

    def status(self) -> dict[str, Any] | None:
        return self._learner.status() if self._learner else None

    def learned(self) -> dict[str, bytes]:
        return self._learner.learned() if self._learner else {}

    def restore(self, learned: Mapping[str, bytes]) -> None:
        if self._learner:
            self._learner.restore(learned)

    def _with_recent(self, past: Past) -> Past:
        recent = self.spec.recent
        return replace(past, load=recent.merged(past.start, past.interval, past.load)) if recent else past
