"""What an engineer asks of a load first: its daily profile, its duration curve and its reverse flow."""

import math
from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.grid import DAY, HOUR, MINUTE
from phasecast_edge.local_time import second_of_week
from phasecast_trainer.history.history import History

DAYS = {"weekdays": "Monday to Friday", "weekend": "Saturday and Sunday"}
SHARES = np.linspace(0, 1, 201)
"""Of the time, for the duration curve."""
_FINEST = 15 * MINUTE
_FIRST_OF_WEEKEND = 5


@dataclass(frozen=True)
class Profile:
    """The load by the time of day, at the middles of bins, in `hours` from local midnight."""

    hours: Floats
    median: Floats
    p10: Floats
    p90: Floats


@dataclass(frozen=True)
class ReverseFlow:
    """The measured time with a load below zero. `by_hour` is its share of each hour of the local day."""

    hours: float
    share: float
    days: int
    by_hour: Floats


@dataclass(frozen=True)
class LoadShape:
    """`duration` is the load that was reached or passed for each of `SHARES`. Times are UTC epoch seconds."""

    profiles: dict[str, Profile]
    duration: Floats
    mean: float
    highest_time: int
    lowest_time: int
    measured_days: int
    reverse_flow: ReverseFlow

    @classmethod
    def of(cls, history: History) -> "LoadShape":
        """Each slot counts at its middle."""
        measured = ~np.isnan(history.load)
        load, times = history.load[measured], history.times[measured]
        middles = times - (history.interval + 1) // 2
        weekday, second = np.divmod(second_of_week(middles, history.timezone), DAY)
        is_weekend, width = weekday >= _FIRST_OF_WEEKEND, max(history.interval, _FINEST)
        profiles = {
            name: _profile(load[chosen], second[chosen], width)
            for name, chosen in zip(DAYS, (~is_weekend, is_weekend), strict=True)
            if chosen.any()
        }
        day, hour, is_reverse = np.cumsum(np.diff(weekday, prepend=weekday[0]) != 0), second // HOUR, load < 0
        counts = np.bincount(hour, minlength=24)
        reverse_flow = ReverseFlow(
            hours=int(is_reverse.sum()) * history.interval / HOUR,
            share=float(is_reverse.mean()),
            days=len(np.unique(day[is_reverse])),
            by_hour=np.bincount(hour, is_reverse, minlength=24) / np.where(counts, counts, math.nan),
        )
        highest, lowest = int(times[load.argmax()]), int(times[load.argmin()])
        duration = np.quantile(load, 1 - SHARES)
        return cls(profiles, duration, float(load.mean()), highest, lowest, int(day[-1]) + 1, reverse_flow)


def _profile(load: Floats, second: Ints, width: int) -> Profile:
    bins = second // width
    filled = np.unique(bins)
    median, low, high = np.transpose([np.quantile(load[bins == one], [0.5, 0.1, 0.9]) for one in filled])
    return Profile((filled + 0.5) * width / HOUR, median, low, high)
