"""What lets a gateway carry on where training stopped: the history's last weeks, and a learner that has seen it."""

from dataclasses import replace

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.learning import Learning, Recent
from phasecast_edge.bundle.packed import pack
from phasecast_edge.bundle.past import Past
from phasecast_edge.bundle.runner import Outputs, Runner
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.learning.learner import LEAST_HISTORY, Learner
from phasecast_edge.core.weather_forecasts import WeatherForecasts
from phasecast_edge.grid import DAY
from phasecast_trainer.auto.with_network import TRAINED

TAUGHT_DAYS = 120
_DAILY_ORIGINS = 16


def with_head_start(
    spec: Spec, graph: bytes, cautions: dict[str, float], past: Past, weather: WeatherForecasts | None
) -> Spec:
    """`past` is the training history, in the load's unit."""
    learning, runner = Learning(tuple(cautions), tuple(cautions.values())), Runner(graph)
    is_trained = np.array(learning.features) == TRAINED

    def run_untrained(inputs: dict[str, Floats]) -> Outputs:
        """Without the candidates that were fitted to this very history, on which they would look too good."""
        outputs = runner.run(inputs)
        assert outputs.features is not None
        part = outputs.features[:, :, is_trained].sum(axis=2)
        forecast, low, high = (curve - part for curve in (outputs.forecast, outputs.p10, outputs.p90))
        return Outputs(forecast, low, high, outputs.inflection, outputs.features * ~is_trained)

    learner, day = Learner(spec, learning, run_untrained, weather), DAY // spec.interval
    stop = len(past.load) - spec.horizon
    for first in range(max(LEAST_HISTORY // spec.interval, stop - TAUGHT_DAYS * day), stop, day):
        start, slots = max(first - spec.span - day, 0), np.arange(first, min(first + day, stop))
        learner.teach(_part(past, start, slots[-1] + spec.horizon + 1), slots - start, _DAILY_ORIGINS)
    correction, effect = learner.packed()
    recent = Recent(int(past.times(np.array(len(past.load) - 1))), pack(past.load[-spec.span - 1 :]))
    return replace(spec, learning=replace(learning, correction=correction, weather=effect), recent=recent)


def _part(past: Past, start: int, stop: int) -> Past:
    weather = {name: values[start:stop] for name, values in past.weather.items()}
    return replace(past, start=past.start + start * past.interval, load=past.load[start:stop], weather=weather)
