"""A warning before a bundle's holidays run out."""

import math
from collections.abc import Mapping
from typing import Any

from phasecast_edge.bundle.calendar import day_number
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.events import LOAD, Now
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.grid import DAY
from phasecast_edge.throttle import log

NOTICE = 90 * DAY


def holiday_warning(spec: Spec, time: float) -> str | None:
    until = spec.holidays.until
    if until is None or time < day_number(until) * DAY - NOTICE:
        return None
    return f"the bundle knows no holidays after {until}: make a new one with --holidays"


class HolidayWatch:
    def __init__(self) -> None:
        self._logged = -math.inf

    def annotate(self, series: dict[str, Any], cores: Mapping[str, SeriesCore], now: Now) -> None:
        """Add a fault to each such series' part of the status, and log it once a day."""
        is_due = now.monotonic - self._logged >= DAY
        for name, core in cores.items():
            if warning := holiday_warning(core.bundle.spec, max(now.wall, core.channels[LOAD].buffer.newest)):
                series[name].setdefault("faults", {})["holidays_ending"] = warning
                if is_due:
                    self._logged = now.monotonic
                    log.warning("%s: %s", name, warning)
