"""What a gateway with a given bundle would have published over the end of a history."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasecast_edge.arrays import Floats, Mask
from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.core import drift, inflections, limits
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from phasecast_edge.core.weather_forecasts import WeatherForecasts
from phasecast_edge.grid import DAY
from phasecast_trainer.evaluation.alert_scores import Raised
from phasecast_trainer.evaluation.replay import play_through
from phasecast_trainer.history.history import History

EXTREMES = ("peak", "trough")
_CURVES = ("value", "p10", "p90")


class Spell(NamedTuple):
    """The origins at which an alert was raised and cleared. The second is infinite while it is open."""

    raised: int
    cleared: float = np.inf


@dataclass(frozen=True)
class Published:
    """A row for each slot from the first origin on. `curves` is `[3, row, step]`: forecast, p10 and p90.

    `extremes` is `[peak or trough, 4, row]`: value, p10, p90 and time. Where nothing was published, both are NaN and
    `quality` is empty. `alerts` are the inflections raised, and `spells` the limit and drift alerts by type.
    """

    curves: Floats
    extremes: Floats
    quality: NDArray[np.str_]
    limits: list[limits.Limit]
    alerts: list[Raised] = field(default_factory=list)
    spells: dict[str, list[Spell]] = field(default_factory=dict)

    @property
    def issued(self) -> Mask:
        return ~np.isnan(self.curves[0, :, 0])

    def ahead(self, lead: int) -> Floats:
        """`[3, row]`: what was said of each row's own slot, `lead` steps before it."""
        return np.pad(self.curves[:, :-lead, lead - 1], ((0, 0), (lead, 0)), constant_values=np.nan)

    def is_open(self, type: str, origins: NDArray[Any]) -> Mask:
        """Whether an alert of that type was open once the forecast from each of these times had been made."""
        raised, cleared = np.array([(-np.inf, -np.inf), *self.spells.get(type, [])]).T
        is_open: Mask = origins < cleared[np.searchsorted(raised, origins, "right") - 1]
        return is_open


def publish(
    bundle: Bundle,
    history: History,
    first: int,
    weather: WeatherForecasts | None = None,
    settings: Settings | None = None,
) -> Published:
    """From the origin at position `first` on. The forecasts are the model's own, even while it drifts."""
    settings = settings or Settings()
    core = SeriesCore("series", bundle, settings, weather)
    core.never_fall_back()
    rows, begin = len(history.load) - first, history.start + first * history.interval
    curves, extremes = np.full((3, rows, bundle.spec.horizon), np.nan), np.full((2, 4, rows), np.nan)
    published = Published(curves, extremes, np.full(rows, "", dtype="U8"), [])
    unseen = min(first, int(bundle.spec.trained_span[1] - history.start) // history.interval)  # it learns from there
    for _, (kind, payload) in play_through(core, history.part(max(unseen - _run_up(core), 0)), settings.grace):
        if kind == "alert":
            _note_alert(published, payload)
        elif (row := (_seconds(payload["origin"]) - begin) // history.interval) >= 0:
            curves[:, row] = [[point[name] for point in payload["points"]] for name in _CURVES]
            for side, one in enumerate(payload[name] for name in EXTREMES):
                extremes[side, :, row] = [*(one[name] for name in _CURVES), _seconds(one["time"])]
            published.quality[row] = payload["quality"]
    published.limits.extend(limits.limits_of(settings, core.scale))
    return published


def _note_alert(published: Published, payload: dict[str, Any]) -> None:
    type, origin, is_raised = payload["type"], _seconds(payload["origin"]), payload["state"] == "raised"
    if type == inflections.TYPE and is_raised:
        published.alerts.append(Raised(payload["kind"], origin, _seconds(payload["time"])))
    elif type in (*limits.TYPES, drift.TYPE):
        spells = published.spells.setdefault(type, [])
        spells.append(Spell(origin) if is_raised else spells.pop()._replace(cleared=origin))


def _run_up(core: SeriesCore) -> int:
    """The slots before the end of training that can bear on what is published; playing more only takes time.

    They fill the buffer, start the forecasts that the core will score, and let it notice a meter that is already
    stuck. They are played rather than stored in the buffer, so that the core refuses the readings it would refuse.
    """
    spec, stuck = core.bundle.spec, DAY + 3 * max(core.scale.flats.flat_run, core.scale.flats.zero_run)
    return (core.memory + stuck) // spec.interval + spec.horizon


def _seconds(stamp: str) -> int:
    return int(datetime.fromisoformat(stamp).timestamp())
