"""Running the graph with what has been learned, and learning from it four times a day.

A lesson runs the graph again on stored slots, from origins whose horizon has passed. So nothing waits in memory, an
import teaches too, and a stretch that proved stuck only later is left out.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.inputs import LARGEST_JUMP, build_inputs
from phasecast_edge.bundle.learning import Learning
from phasecast_edge.bundle.packed import LARGEST, Packed, pack
from phasecast_edge.bundle.past import FILL_REACH, Past
from phasecast_edge.bundle.runner import ModelError, Outputs
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.learning.correction import Correction, Draft, bounded
from phasecast_edge.core.learning.weather_effect import WeatherEffect
from phasecast_edge.grid import DAY, HOUR
from phasecast_edge.local_time import clock_jumps

if TYPE_CHECKING:
    from phasecast_edge.core.weather_forecasts import WeatherForecasts

CORRECTION, WEATHER_EFFECT = "correction", "weather effect"
"""Their names among a core's learned state."""
EVERY, LONGEST_LESSON, LEAST_HISTORY = 6 * HOUR, DAY, 3 * DAY
SETTLING = DAY
"""How long a slot waits before it is learned from, since a stuck or dead stretch takes time to tell."""
_DAILY_ORIGINS, _LEAST_STRIDE = 60, 5


class Learner:
    """With weather, the graph runs a second time, on the load less the weather's effect, which is then added back.

    How far that moves the forecast is one more feature, so the correction learns how much to trust the weather.
    """

    def __init__(
        self,
        spec: Spec,
        learning: Learning,
        run: Callable[[dict[str, Floats]], Outputs],
        weather: "WeatherForecasts | None",
    ) -> None:
        self._spec, self._learning, self._run = spec, learning, run
        self._correction = Correction(spec.horizon, learning)
        self._weather = WeatherEffect(spec, weather)
        self.reach = spec.horizon + (SETTLING + EVERY) // spec.interval + 1
        """How many more slots than a forecast a lesson reads."""
        self._until = 0  # the last origin that it has learned from
        self._start_from_bundle()

    def forecast(self, past: Past) -> Outputs:
        """From the last slot of `past`."""
        plain, weathered = self._outputs(past, len(past.load) - 1)
        draft = _draft(plain, weathered)
        forecast = draft.forecast + bounded((draft.features * self._coefficients).sum(axis=2), draft.width)
        if not np.isfinite(forecast).all():
            return plain
        trust = np.clip(self._coefficients[:, -1], 0, 1)
        low, high = (
            forecast + (own - plain.forecast) * (1 - trust) + (other - weathered.forecast) * trust
            for own, other in ((plain.p10, weathered.p10), (plain.p90, weathered.p90))
        )
        return plain._replace(forecast=forecast, p10=low, p90=high)

    def study(self, past: Past) -> bool:
        """Take a lesson if one is due at the last slot of `past`, and say whether anything changed.

        A backlog, as after an import, is worked off a day at each slot, from no more origins than any other lesson.
        """
        spec, newest = self._spec, int(past.times(np.array(len(past.load) - 1)))
        waiting, (trained_from, trained_to) = spec.horizon + SETTLING // spec.interval, spec.trained_span
        finished = newest - waiting * spec.interval
        if trained_from <= newest <= trained_to:
            return False
        if self._until != int(trained_to) and abs(finished - self._until) > len(past.load) * spec.interval:
            self._start_from_bundle()  # what it learned is of another time, such as a trial's
        if newest < self._until:  # the clock went back
            self._until = finished
            return True
        if newest > trained_to:
            self._until = max(self._until, int(trained_to))
        if finished - self._until < EVERY:
            return False
        ready = np.flatnonzero(np.cumsum(~np.isnan(past.load)) * spec.interval > LEAST_HISTORY)
        first = max((self._until - past.start) // spec.interval + 1, int(ready[0]) if len(ready) else len(past.load))
        slots = np.arange(first, len(past.load) - waiting)[: max(LONGEST_LESSON // spec.interval, 1)]
        self._until = int(past.times(slots[-1])) if len(slots) else finished
        if len(slots):
            is_backlog = len(slots) * spec.interval > 2 * EVERY
            self.teach(past, slots, _DAILY_ORIGINS * EVERY // DAY if is_backlog else _DAILY_ORIGINS)
        return True

    def teach(self, past: Past, slots: Ints, daily: int = _DAILY_ORIGINS) -> None:
        """From forecasts at some of these slots, which follow each other and have a horizon of `past` after them."""
        spec, times = self._spec, past.times(slots)
        day = max(DAY // spec.interval, 1)
        stride = next(n for n in count(max(day // daily, _LEAST_STRIDE)) if math.gcd(n, day) == 1)  # every hour in turn
        steady = clock_jumps(times + spec.horizon * spec.interval, times, spec.timezone) == 0
        origins = slots[(times // spec.interval % stride == 0) & ~np.isnan(past.load[slots]) & steady]
        if len(origins) and (draft := self._drafts(past, origins)):
            truth = past.load[origins[:, None] + np.arange(1, spec.horizon + 1)]
            self._correction.learn(draft, truth, len(slots) * spec.interval / DAY)
            self._coefficients = self._correction.coefficients()
        self._weather.learn(past, slots, int(times[-1]))  # only now, lest it have seen what those forecasts were for

    def status(self) -> dict[str, Any]:
        gain, helps = self._correction.gain, self._correction.helps
        return {
            "gain": None if gain is None else round(gain, 3),
            "in_use": gain is not None and any(helps),
            "days": round(self._correction.days, 1),
        }

    def packed(self) -> tuple[Packed, Packed | None]:
        """The correction and the weather's effect, for a bundle to start from."""
        return pack(self._correction.state), pack(self._weather.state) if self._weather.state.any() else None

    def learned(self) -> dict[str, bytes]:
        correction = np.append(self._correction.state, self._until).astype("<f8").tobytes()
        effect = self._weather.state.astype("<f8").tobytes() if self._weather.state.any() else b""
        return {CORRECTION: self._spec.sha256.encode() + correction, WEATHER_EFFECT: effect}

    def restore(self, learned: Mapping[str, bytes]) -> bool:
        """A correction is its own graph's. The weather's effect is the feeder's, unless the bundle brings one.

        Tells whether their numbers were sound. If not, neither is taken.
        """
        model, stored = self._spec.sha256.encode(), learned.get(CORRECTION, b"")
        is_own = stored.startswith(model) and len(stored) == len(model) + self._correction.state.nbytes + 8
        values = np.frombuffer(stored[len(model) :] if is_own else b"", "<f8")
        stored = learned.get(WEATHER_EFFECT, b"")
        effect = np.frombuffer(stored if len(stored) == self._weather.state.nbytes else b"", "<f8")
        if not all((np.abs(part) <= LARGEST).all() for part in (values, effect)):
            return False
        if is_own:
            self._correction.state[:] = values[:-1].reshape(self._correction.state.shape)
            self._until = int(values[-1])
            self._coefficients = self._correction.coefficients()
        if len(effect) and (is_own or not self._weather.state.any()):
            self._weather.state[:] = effect
        return True

    def _start_from_bundle(self) -> None:
        self._until = int(self._spec.trained_span[1])
        states = (self._correction.state, self._weather.state)
        for packed, state in zip((self._learning.correction, self._learning.weather), states, strict=True):
            np.copyto(state, packed.values.reshape(state.shape) if packed else 0)
        self._coefficients = self._correction.coefficients()

    def _drafts(self, past: Past, origins: Ints) -> Draft | None:
        """None if the graph fails, which the forecasts themselves will have reported."""
        try:
            parts = [_draft(*self._outputs(replace(past, flags=set()), origin)) for origin in origins.tolist()]
        except ModelError:
            return None
        draft = Draft(*map(np.concatenate, zip(*parts, strict=True)))
        return draft if all(np.isfinite(part).all() for part in draft) else None

    def _outputs(self, past: Past, origin: int) -> tuple[Outputs, Outputs]:
        """The graph's on the load as it is, and with the weather allowed for; the same where that is not known."""
        spec, plain = self._spec, self._run_at(past, origin)
        first = max(origin - spec.span - (LARGEST_JUMP + FILL_REACH) // spec.interval, 0)
        times = past.times(np.arange(first, origin + spec.horizon + 1))
        if (effect := self._weather.at(int(times[origin - first]), times)) is None:
            return plain, plain
        load = past.load.copy()
        load[first : origin + 1] -= effect[: -spec.horizon]
        without, ahead = self._run_at(replace(past, load=load), origin), effect[-spec.horizon :]
        return plain, plain._replace(
            forecast=without.forecast + ahead, p10=without.p10 + ahead, p90=without.p90 + ahead
        )

    def _run_at(self, past: Past, origin: int) -> Outputs:
        """One origin at a time: a batch is hardly quicker, and its memory stays with the process."""
        outputs = self._run(build_inputs(self._spec.embedding, self._spec.inputs, past, np.array([origin])))
        return Outputs(**{name: output.astype(float) for name, output in outputs.given().items()})


def _draft(plain: Outputs, weathered: Outputs) -> Draft:
    assert plain.features is not None
    features = np.concatenate([plain.features, (weathered.forecast - plain.forecast)[:, :, None]], axis=2)
    return Draft(plain.forecast, np.abs(plain.p90 - plain.p10), features)
