"""What the daemon published during the demo, and how it compares with what then happened."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.grid import HOUR, iso, spoken
from phasecast_trainer.history.history import History
from phasecast_trainer.live.client import Output

Payload = dict[str, Any]


def epoch(stamp: str) -> int:
    return int(datetime.fromisoformat(stamp).timestamp())


@dataclass
class Recording:
    """Forecasts by origin, and each alert's messages by id, for origins within `actual`."""

    actual: History
    forecasts: dict[int, Payload] = field(default_factory=dict)
    alerts: dict[str, list[Payload]] = field(default_factory=dict)

    def add(self, output: Output) -> bool:
        """Keep the message if it belongs to the span, which the end of an alert from before it does not."""
        payload = output.payload
        if output.kind == "status" or payload["origin"] < iso(self.actual.start):
            return False
        if output.kind == "forecast":
            self.forecasts[epoch(payload["origin"])] = payload
        elif payload["state"] == "raised" or payload["id"] in self.alerts:
            self.alerts.setdefault(payload["id"], []).append(payload)
        else:
            return False
        return True

    @property
    def horizon(self) -> int:
        return len(next(iter(self.forecasts.values()))["points"])

    @property
    def lead(self) -> int:
        """The steps ahead that the demo plots and scores: an hour, or the nearest that the horizon has."""
        return min(max(HOUR // self.actual.interval, 1), self.horizon)

    def ahead(self, steps: int) -> Floats:
        """`[3, slots]`: value, p10 and p90 for each slot of `actual`, as forecast `steps` earlier; else NaN."""
        curves = np.full((3, len(self.actual.load)), np.nan)
        for origin, forecast in self.forecasts.items():
            place = (origin - self.actual.start) // self.actual.interval + steps
            if place < curves.shape[1]:
                curves[:, place] = [forecast["points"][steps - 1][key] for key in ("value", "p10", "p90")]
        return curves

    def summary(self) -> list[str]:
        qualities = Counter(forecast["quality"] for forecast in self.forecasts.values())
        outcomes = Counter(messages[-1]["state"].replace("raised", "still open") for messages in self.alerts.values())
        return [_tally("forecasts", qualities), _tally("alerts", outcomes), *self._accuracy()]

    def _accuracy(self) -> list[str]:
        steps, load = self.lead, self.actual.load
        value, low, high = self.ahead(steps)
        scored = np.flatnonzero(~np.isnan(value + load))
        if not len(scored):
            return []
        error, naive = np.abs(value - load)[scored].mean(), np.abs(load[scored - steps] - load[scored]).mean()
        inside = ((low <= load) & (load <= high))[scored].mean()
        amount = f"{error:.3g} {self.actual.unit}".rstrip()
        return [
            f"{spoken(steps * self.actual.interval)} ahead, the mean absolute error was {amount} "
            f"(persistence: {naive:.3g}), and {inside:.0%} of readings lay between p10 and p90."
        ]


def _tally(things: str, counts: Counter[str]) -> str:
    parts = ", ".join(f"{count} {word}" for word, count in counts.most_common())
    return f"{counts.total()} {things}: {parts}." if counts else f"No {things}."
