"""What a gateway with a given bundle would have published over the end of a history."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from phasecast_edge.arrays import Floats, Mask
from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.core import inflections
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from phasecast_edge.core.weather_forecasts import WeatherForecasts
from phasecast_edge.grid import DAY
from phasecast_trainer.evaluation.alert_scores import Raised
from phasecast_trainer.evaluation.replay import replay_history
from phasecast_trainer.history.history import History


@dataclass(frozen=True)
class Published:
    """A row for each slot from the first origin on. `curves` is `[3, row, step]`: forecast, p10 and p90.

    Where nothing was published, the curves are NaN and `quality` is empty. `alerts` are the inflections raised.
    """

    curves: Floats
    quality: NDArray[np.str_]
    alerts: list[Raised]

    @property
    def issued(self) -> Mask:
        return ~np.isnan(self.curves[0, :, 0])

    def ahead(self, lead: int) -> Floats:
        """`[3, row]`: what was said of each row's own slot, `lead` steps before it."""
        return np.pad(self.curves[:, :-lead, lead - 1], ((0, 0), (lead, 0)), constant_values=np.nan)


def publish(bundle: Bundle, history: History, first: int, weather: WeatherForecasts | None = None) -> Published:
    """From the origin at position `first` on."""
    rows, begin = len(history.load) - first, history.start + first * history.interval
    curves, quality = np.full((3, rows, bundle.spec.horizon), np.nan), np.full(rows, "", dtype="U8")
    alerts = []
    for _, (kind, payload) in replay_history(bundle, history.part(max(first - _run_up(bundle), 0)), weather=weather):
        if kind == "forecast":
            row = (_seconds(payload["origin"]) - begin) // history.interval
            if row >= 0:
                curves[:, row] = [[point[name] for point in payload["points"]] for name in ("value", "p10", "p90")]
                quality[row] = payload["quality"]
        elif payload["type"] == inflections.TYPE and payload["state"] == "raised":
            alerts.append(Raised(payload["kind"], _seconds(payload["origin"]), _seconds(payload["time"])))
    return Published(curves, quality, alerts)


def _run_up(bundle: Bundle) -> int:
    """The slots before the first origin that can bear on what is published; playing more only takes time.

    They fill the buffer, start the forecasts that the core will score, and let it notice a meter that is already
    stuck. They are played rather than stored in the buffer, so that the core refuses the readings it would refuse.
    """
    spec = bundle.spec
    core = SeriesCore("series", bundle, Settings())
    stuck = DAY + 3 * max(core.scale.flats.flat_run, core.scale.flats.zero_run)
    return (core.memory + stuck) // spec.interval + spec.horizon


def _seconds(stamp: str) -> int:
    return int(datetime.fromisoformat(stamp).timestamp())
