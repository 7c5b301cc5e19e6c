"""Where and when a simulated feeder is: its clock, its days off, its sun and its weather."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.calendar import FIRST_DAY_OFF, HOLIDAY, LAST_DAY_OFF
from phasecast_edge.grid import DAY, HOUR
from phasecast_trainer.pretrained.simulator.chance import Chance, lagged, rise


@dataclass(frozen=True)
class Days:
    weekday: Ints
    saturday: Floats
    """How much each day is like a Saturday, from 0 to 1."""
    sunday: Floats
    told: Floats
    """The kinds of day that a bundle would be given: often with no holidays, and at times with the wrong weekend."""


@dataclass(frozen=True)
class Weather:
    elevation: Floats
    """The sine of the sun's."""
    clearness: Floats
    temperature: Floats
    wind: Floats


@dataclass(frozen=True)
class Setting:
    interval: int
    days: Days
    weather: Weather

    @property
    def slots(self) -> int:
        return DAY // self.interval

    @property
    def day_count(self) -> int:
        return len(self.days.weekday)

    @property
    def count(self) -> int:
        return self.day_count * self.slots

    @property
    def per_hour(self) -> float:
        return HOUR / self.interval

    @property
    def hours(self) -> Floats:
        """Of one day's slots."""
        return np.arange(self.slots) / self.per_hour


def draw_setting(chance: Chance, interval: int, days: int) -> Setting:
    return Setting(interval, _days(chance, days), _weather(chance, interval, days))


def _days(chance: Chance, count: int) -> Days:
    weekday = (np.arange(count) + chance.whole(0, 7)) % 7
    holiday = chance.generator.random(count) < 0.022
    holiday[1:] |= holiday[:-1] & (chance.generator.random(count - 1) < 0.25)
    saturday, sunday = (weekday == 5) * 1.0, (weekday == 6) * 1.0
    if chance.happens(0.15):  # a slack week or two, as at the year's end
        start = chance.whole(0, count)
        slack = slice(start, start + chance.whole(3, 15))
        saturday[slack] = np.maximum(saturday[slack], chance.between(0.2, 0.8))
        holiday[start : start + 2] = True
    observed = np.clip(chance.between(0.5, 1.1) + 0.2 * chance.normal(count), 0, 1)
    sunday = np.maximum(sunday, holiday * observed)
    named = (weekday + (chance.whole(1, 3) if chance.happens(0.06) else 0)) % 7
    told = np.select([holiday & chance.happens(0.45), named == 5, named == 6], [HOLIDAY, FIRST_DAY_OFF, LAST_DAY_OFF])
    return Days(weekday, saturday * (1 - sunday), sunday, told)


def _weather(chance: Chance, interval: int, days: int) -> Weather:
    count, per_hour = days * DAY // interval, HOUR / interval
    hours = np.arange(count) / per_hour
    year = 2 * np.pi * (chance.between(0, 1) + hours / (24 * 365))
    latitude, declination = np.radians(chance.between(15, 60)), -0.41 * np.cos(year)
    angle = (hours - chance.between(11.5, 14)) * np.pi / 12
    elevation = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(angle)

    def wander(low: float, high: float, smooth: bool = False) -> Floats:
        return chance.wander(count, chance.size(low, high) * per_hour, smooth)

    cloud = (
        chance.between(-0.7, 2.7)
        + chance.between(1.1, 2.6) * wander(10, 50)
        + chance.between(0.5, 1.4) * wander(1.5, 5)
    )
    clearness = rise(cloud + chance.size(0.2, 1.6) * min(per_hour / 2, 1) ** 0.5 * wander(0.1, 0.7))
    sunshine = lagged(np.maximum(elevation, 0) * (0.25 + clearness), chance.between(2, 4) * per_hour)
    temperature = (
        chance.between(5, 19)
        - chance.between(4, 11) * np.cos(year - 0.4)
        + chance.between(1.5, 4) * wander(35, 110, smooth=True)
        + chance.between(0.4, 1.4) * wander(3, 12, smooth=True)
        + chance.between(6, 16) * sunshine
    )
    gusts = chance.between(0.15, 0.4) * wander(1, 4) + chance.size(0.03, 0.2) * wander(0.1, 0.6)
    return Weather(elevation, clearness, temperature, wander(12, 40, chance.happens(0.5)) + gusts)
