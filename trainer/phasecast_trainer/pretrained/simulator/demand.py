"""What a simulated feeder's customers draw: homes, shops and industry, with their weeks and their weather."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from phasecast_edge.arrays import Floats
from phasecast_trainer.pretrained.simulator.chance import Chance, lagged, rise
from phasecast_trainer.pretrained.simulator.setting import Setting


class Activity(NamedTuple):
    """Something that is done each day from `start` to `stop`, which take about so many hours to come and go."""

    start: float
    stop: float
    onset: float
    decline: float
    height: float
    saturday: float = 1.0
    sunday: float = 1.0
    lie_in: float = 0.0
    """Hours by which it starts later on a day off."""

    def shape(self, hours: Floats, later: float = 0.0) -> Floats:
        middle = (self.start + self.stop) / 2
        hours = (hours - middle + 12) % 24 - 12 + middle
        return self.height * rise((hours - self.start - later) / self.onset) * rise((self.stop - hours) / self.decline)


def _homes(chance: Chance) -> list[Activity]:
    between, size = chance.between, chance.size
    wake, bed, supper, noon = between(5.7, 8), between(21.5, 24.5), between(16, 20), between(11, 13)
    late, at_home = between(0.3, 2), between(0.95, 1.35)
    return [
        Activity(-1, 25, 0.1, 0.1, between(0.4, 1.2)),
        Activity(
            wake, bed, size(0.3, 1), size(0.5, 1.3), between(0.2, 0.8), at_home, at_home * between(0.9, 1.1), late
        ),
        Activity(wake, wake + between(1.5, 3), size(0.25, 0.6), size(0.4, 1), size(0.05, 0.6), 0.5, 0.3, late / 2),
        Activity(noon, noon + between(1, 3), size(0.3, 1), size(0.4, 1), size(0.02, 0.3), between(1, 2), between(1, 3)),
        Activity(
            supper, supper + between(2, 5), size(0.3, 1), size(0.6, 1.5), size(0.2, 1), *(between(0.8, 1.05),) * 2
        ),
    ]


def _workplaces(chance: Chance) -> list[Activity]:
    between, size = chance.between, chance.size
    start, stop, saturday, noon = between(5, 9), between(15, 19), between(0, 1) ** 1.5, between(11.5, 13)
    sunday, night, sharp = saturday * between(0, 1), between(0.7, 1), size(0.08, 0.9)
    return [
        Activity(-1, 25, 0.1, 0.1, size(0.3, 2), night, night * between(0.9, 1)),
        Activity(start, stop, sharp, sharp * between(1, 2.5), between(0.4, 1), saturday, sunday, between(0, 1.5)),
        Activity(
            start - between(0, 2), between(19, 24), sharp, size(0.2, 1.2), size(0.05, 0.7), saturday**0.5, sunday**0.5
        ),
        Activity(noon, noon + between(0.5, 2), sharp / 2, sharp / 2, -size(0.01, 0.15), saturday, sunday),
    ]


def _anything(chance: Chance) -> list[Activity]:
    between, size = chance.between, chance.size
    week = size(0.03, 1)
    found = [Activity(-1, 25, 0.1, 0.1, size(0.2, 3), 1 - week * between(0, 0.3), 1 - week * between(0, 0.4))]
    for _ in range(chance.whole(1, 6)):
        start, saturday = between(0, 24), 1 - week * between(-0.3, 1)
        edges = size(0.05, 1.5), size(0.05, 1.5)
        found.append(
            Activity(start, start + size(0.7, 12), *edges, size(0.1, 1), saturday, saturday - week * between(0, 0.3))
        )
    return found


_SECTORS: tuple[tuple[Callable[[Chance], list[Activity]], float], ...] = (
    (_homes, 0.75),
    (_workplaces, 0.6),
    (_anything, 0.3),
)


def demand(chance: Chance, setting: Setting, unrest: float) -> Floats:
    """Around 1. `unrest` is about the share by which it strays from its habits."""
    sectors = [sector for sector, share in _SECTORS if chance.happens(share)] or [_anything]
    load = sum(chance.size(0.15, 1) * _days_of(chance, setting, sector(chance), unrest) for sector in sectors)
    if chance.happens(0.65):  # many customers, who do not keep time with each other
        load = gaussian_filter1d(load, chance.size(0.2, 1.3) * setting.per_hour)
    busy: Floats = np.maximum(load / np.mean(load), 0.02)
    total = busy + _weather_load(chance, setting, busy)
    return total / float(total.mean())


def _days_of(chance: Chance, setting: Setting, activities: list[Activity], unrest: float) -> Floats:
    """Each activity has a height on each day, and a shift in time that its slope stands in for."""
    days, count, hours = setting.days, setting.day_count, setting.hours
    off = days.saturday + days.sunday
    own_weekdays = chance.size(0.005, 0.15)
    shapes, heights = [], []
    for activity in activities:
        steady = 0.4 if activity.stop - activity.start > 24 else 1.0
        height = 1 + days.saturday * (activity.saturday - 1) + days.sunday * (activity.sunday - 1)
        by_weekday = own_weekdays * chance.normal(7) * [1, 0.4, 0.4, 0.4, 1.5, 1.5, 1.5]
        strays = unrest * chance.size(0.2, 2) * chance.wander(count, chance.size(0.3, 4))
        drifts = chance.size(0.01, 0.2) * chance.wander(count, chance.size(10, 60), smooth=True)
        height = height * np.exp(steady * (by_weekday[days.weekday] + strays + drifts))
        shift = chance.size(0.02, 0.4) * chance.wander(count, 30, smooth=True) + unrest * 2 * chance.normal(count)
        shift = np.clip(shift + own_weekdays * 2 * chance.normal(7)[days.weekday], -activity.onset, activity.onset)
        slope = (activity.shape(hours - 0.05) - activity.shape(hours + 0.05)) * 10 * (steady == 1)
        shapes += [activity.shape(hours), activity.shape(hours, activity.lie_in), slope]
        heights += [height * (1 - off), height * off, height * shift]
    by_day = np.array(heights).T
    handed_over = rise((hours - chance.between(1.5, 4)) / chance.size(0.3, 1))
    handed_over = (handed_over - handed_over[0]) / (1 - handed_over[0])
    load: Floats = (by_day @ shapes) * handed_over + (np.vstack([by_day[:1], by_day[:-1]]) @ shapes) * (1 - handed_over)
    return load.ravel()


def _weather_load(chance: Chance, setting: Setting, busy: Floats) -> Floats:
    """Lighting, heating and cooling."""
    weather, load = setting.weather, np.zeros(setting.count)
    if chance.happens(0.7):
        daylight = weather.elevation - np.maximum(weather.elevation, 0) * (1 - weather.clearness) * chance.between(
            0, 0.9
        )
        dark = rise((chance.between(-0.08, 0.1) - daylight) / chance.size(0.015, 0.12))
        bed = chance.between(22, 25)
        awake = Activity(chance.between(5.5, 9), bed, 0.6, chance.size(0.5, 1.3), 1).shape(setting.hours)
        load += chance.size(0.03, 0.6) * dark * (np.tile(awake, setting.day_count) + chance.size(0.02, 0.4))
    for sign, share, threshold in ((-1, 0.65, chance.between(11, 18)), (1, 0.6, chance.between(13, 23))):
        if chance.happens(share):
            slow, quick = (
                lagged(weather.temperature, chance.size(*hours) * setting.per_hour) for hours in ((8, 40), (0.5, 3))
            )
            felt = quick + chance.between(0.1, 0.8) * (slow - quick)
            degrees = np.logaddexp(0, sign * (felt - threshold) / 2) * 2
            load += chance.size(0.008, 0.09) * degrees * busy ** chance.between(0.3, 1.6)
    return load
