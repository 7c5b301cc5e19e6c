"""What a feeder is known to do: its range at each hour of the day, and the jumps that it makes more than once."""

from typing import NamedTuple

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.past import Profile
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.grid import DAY, HOUR, WEEK, slot_times

HOURS = DAY // HOUR
_FORGETTING = 4 * WEEK
_DELAY = 6 * HOUR  # a fault must have had time to show before its first slots count as usual
_STEPS, _STEP_MEMORY = 3, 5 * WEEK  # one outage makes two steps
_SPIKES, _SPIKE_MEMORY = 8, 2 * WEEK

Jumps = tuple[tuple[int, float], ...]
"""Times and sizes, the largest first."""


def hour_of(time: int) -> int:
    """On the UTC clock. Ranges are compared with the hours on both sides, which covers a clock change."""
    return time // HOUR % HOURS


class Habits(NamedTuple):
    """`lows` and `highs` are by hour, None where nothing was seen, and rest on `seconds` of slots up to `until`."""

    until: int = 0
    seconds: int = 0
    lows: tuple[float | None, ...] = (None,) * HOURS
    highs: tuple[float | None, ...] = (None,) * HOURS
    steps: Jumps = ()
    spikes: Jumps = ()

    @property
    def jump(self) -> float:
        """The largest that has been seen often enough to be a habit."""
        known = ((self.steps, _STEPS), (self.spikes, _SPIKES))
        return max((jumps[-1][1] for jumps, needed in known if len(jumps) == needed), default=0.0)

    def ranges(self, trained: list[list[float]] | None) -> list[tuple[float, float]]:
        """For each hour with its neighbours, or none. Training's widen them until they rest on a week."""
        known = [[end for end in ends if end is not None] for ends in zip(self.lows, self.highs, strict=True)]
        if self.seconds < WEEK:
            known = [own + seed for own, seed in zip(known, trained, strict=True)] if trained else []
        nearby = [known[hour - 1] + known[hour] + known[(hour + 1) % HOURS] for hour in range(len(known))]
        return [(min(ends), max(ends)) for ends in nearby] if all(nearby) else []

    def after(self, times: Ints, believed: Floats, measured: Floats) -> "Habits":
        """With more slots. A spike is a lone slot that was not believed; a drop to 0 is the meter's, however often."""
        is_spike = np.isnan(believed[1:-1]) & ~np.isnan(believed[:-2] + believed[2:]) & (measured[1:-1] != 0)
        spikes = np.where(is_spike, np.abs(measured[1:-1] - believed[:-2]), np.nan)
        return self._with_ranges(times, believed)._replace(
            steps=_largest(self.steps, times[1:], np.abs(np.diff(believed)), _STEPS, _STEP_MEMORY),
            spikes=_largest(self.spikes, times[1:-1], spikes, _SPIKES, _SPIKE_MEMORY),
        )

    def _with_ranges(self, times: Ints, believed: Floats) -> "Habits":
        """Each end of a range moves out at once, and in over weeks."""
        interval, until = int(times[1] - times[0]), int(times[-1]) - _DELAY
        is_new = (times > self.until) & (times <= until) & ~np.isnan(believed)
        values, hours = believed[is_new], times[is_new] // HOUR % HOURS
        lows, highs = list(self.lows), list(self.highs)
        for hour in set(hours.tolist()):
            seen = values[hours == hour]
            low, high, old_low, old_high = float(seen.min()), float(seen.max()), lows[hour], highs[hour]
            kept = max(1 - len(seen) * min(interval, HOUR) * HOURS / _FORGETTING, 0)
            lows[hour] = low if old_low is None else low + kept * min(old_low - low, 0)
            highs[hour] = high if old_high is None else high + kept * max(old_high - high, 0)
        return self._replace(
            until=until, seconds=self.seconds + len(values) * interval, lows=tuple(lows), highs=tuple(highs)
        )


def trained_ranges(spec: Spec) -> list[list[float]]:
    """By hour: the typical week's values, with room for the part of the training range that it does not explain."""
    if not spec.training:
        return [[]] * HOURS
    times = slot_times(int(spec.trained_span[1]) // DAY * DAY, HOUR // 4, np.arange(-WEEK // (HOUR // 4), 0))
    typical = Profile(np.array(spec.profile), spec.timezone).at(times).reshape(7, HOURS, -1)
    room = max(spec.training.magnitude / 10, (spec.training.high - spec.training.low - np.ptp(typical)) / 2)
    ends = [typical.min(axis=(0, 2)) - room, typical.max(axis=(0, 2)) + room]
    ranges: list[list[float]] = np.clip(ends, spec.training.low, spec.training.high).T.tolist()
    return ranges


def trained_jump(spec: Spec) -> float:
    """The largest that the typical week makes, or that the last weeks of training made by habit."""
    recent = np.nan_to_num(np.abs(np.diff(spec.recent.load.values))) if spec.recent else np.zeros(0)
    habitual = np.sort(recent)[-_STEPS] if len(recent) >= _STEPS else 0
    return float(np.abs(np.diff(spec.profile)).max(initial=habitual))


def _largest(known: Jumps, times: Ints, sizes: Floats, count: int, memory: int) -> Jumps:
    sizes = np.where(times > times[-1] - memory, np.nan_to_num(sizes), 0)
    places = np.argsort(sizes)[-count:]
    jumps = {time: size for time, size in known if times[-1] - memory < time < times[0]}
    jumps |= {int(times[place]): float(sizes[place]) for place in places if sizes[place]}
    return tuple(sorted(jumps.items(), key=lambda jump: -jump[1])[:count])
