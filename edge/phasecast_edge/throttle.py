"""Logging at a bounded rate, for troubles that can come with every message."""

import logging
import math
from collections.abc import Hashable

from phasecast_edge.grid import MINUTE

log = logging.getLogger("phasecast")

QUIET = 10 * MINUTE


class Throttle:
    """Lets each kind of trouble through once in `QUIET` seconds. Kinds must come from a bounded set."""

    def __init__(self) -> None:
        self._last: dict[Hashable, float] = {}

    def allows(self, kind: Hashable, monotonic: float) -> bool:
        if monotonic - self._last.get(kind, -math.inf) < QUIET:
            return False
        self._last[kind] = monotonic
        return True
