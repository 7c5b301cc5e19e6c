"""Which part of a history the demo trains on, and which it plays."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.bundle.past import FILL_REACH
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.errors import require
from phasecast_edge.grid import DAY
from phasecast_trainer.history.history import History

SHOWN_DAYS = 3
FEWEST_SHOWN, MOST_SHOWN = 72, 864
MOST_TRAINED = 8064
"""Slots; twelve weeks at 15 minutes. More would make the demo wait."""


@dataclass(frozen=True)
class Plan:
    """`shown` is the end of the history, and `training` stops just before it."""

    training: History
    shown: History

    def warm_up(self, spec: Spec) -> History:
        """The slots to play first, so that the model's lags are all measured when the shown part begins."""
        return self.training.part(-(spec.span + FILL_REACH // spec.interval + 1))


def plan_demo(history: History) -> Plan:
    """Counts measured slots, so that a gap near the end does not leave the demo with nothing to show."""
    measured = np.flatnonzero(~np.isnan(history.load))
    count = min(max(SHOWN_DAYS * DAY // history.interval, FEWEST_SHOWN), MOST_SHOWN, len(measured) // 5)
    require(count >= 2, f"a history of {len(measured)} readings is too short for the demo: give it a few weeks")
    first = int(measured[-count])
    start = int(measured[:-count][-MOST_TRAINED:][0])
    return Plan(history.part(start, first), history.part(first, int(measured[-1]) + 1))
