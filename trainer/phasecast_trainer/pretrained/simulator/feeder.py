"""A whole simulated feeder: its demand and plant, its noise, and what befalls it."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.pretrained.simulator import plant
from phasecast_trainer.pretrained.simulator.chance import Chance, lagged, rise
from phasecast_trainer.pretrained.simulator.demand import demand
from phasecast_trainer.pretrained.simulator.setting import Setting, draw_setting


@dataclass(frozen=True)
class Feeder:
    """The load starts at midnight on the clock that a bundle would be given, which need not be the customers' own."""

    load: Floats
    setting: Setting


def simulate(generator: np.random.Generator, interval: int, days: int) -> Feeder:
    """`interval` must divide the day."""
    chance = Chance(generator)
    setting = draw_setting(chance, interval, days)
    unrest = chance.size(0.005, 0.045) if chance.happens(0.87) else chance.size(0.05, 0.3)
    load = demand(chance, setting, unrest)
    if chance.happens(0.15):  # new habits for a while: a fast, a harvest, school holidays
        load += _spell(chance, setting) * chance.size(0.1, 1) * (demand(chance, setting, unrest) - load)
    load += _noise(chance, setting, load, unrest)
    if chance.happens(0.04):  # a generator's own connection
        load *= chance.size(1e-4, 0.03)
        load -= (plant.solar if chance.happens(0.6) else plant.wind)(chance, setting)
    else:
        load += _plant(chance, setting, unrest)
    load = _upsets(chance, setting, load)
    if chance.happens(0.15):  # the wrong time zone
        load = np.roll(load, round(chance.whole(-11, 12) * setting.per_hour))
    if chance.happens(0.1):
        step = load.std() * chance.size(0.01, 0.3)
        load = np.rint(load / step) * step
    return Feeder(-load if chance.happens(0.12) else load, setting)


def _noise(chance: Chance, setting: Setting, load: Floats, unrest: float) -> Floats:
    count, per_hour = setting.count, setting.per_hour
    quick = chance.size(0.1, 0.9) * (per_hour / 2) ** 0.15 * chance.generator.standard_t(chance.size(3, 20), count)
    quick = lagged(quick, chance.size(0.1, 1)) * chance.size(0.3, 1)
    for hours in ((0.15, 1), (1, 8)):
        quick += chance.size(0.15, 1) * chance.wander(count, chance.size(*hours) * per_hour, chance.happens(0.5))
    quick *= np.exp(chance.size(0.05, 0.5) * chance.wander(count, chance.size(3, 150) * per_hour))
    slow = chance.size(0.15, 1) * chance.wander(count, chance.size(10, 200) * per_hour, chance.happens(0.5))
    if chance.happens(0.4):  # a fine pattern that repeats daily or hourly, as of many time switches
        period = setting.slots if chance.happens(0.7) else max(round(per_hour), 1)
        slow += chance.size(0.1, 1.5) * np.resize(chance.wander(period, chance.size(0.02, 0.7) * per_hour), count)
    if chance.happens(0.1):  # a level for each day
        levels = chance.size(0.3, 2) * chance.wander(setting.day_count, chance.size(0.3, 5))
        slow += np.roll(np.repeat(levels, setting.slots), chance.whole(0, setting.slots) * chance.happens(0.5))
    noise: Floats = unrest * (quick * np.abs(load) ** chance.between(0.3, 1.5) + slow * load)
    return noise


def _plant(chance: Chance, setting: Setting, unrest: float) -> Floats:
    load = np.zeros(setting.count)
    if chance.happens(0.55):
        load -= chance.size(0.08, 8) * plant.solar(chance, setting)
    if chance.happens(0.13):
        load -= chance.size(0.05, 4) * plant.wind(chance, setting)
    for block, count in ((plant.timed_block, 0.65), (plant.free_block, 0.35)):
        for _ in range(chance.generator.poisson(count)):
            size = min(unrest * chance.size(0.7, 20), 2) * (1 if chance.happens(0.8) else -1)
            load += size * block(chance, setting)
    return load


def _spell(chance: Chance, setting: Setting) -> Floats:
    """1 for some days or weeks."""
    days = np.arange(setting.count) / setting.slots - chance.between(0, setting.day_count)
    onset = chance.size(0.05, 2)
    return rise(days / onset) * rise((chance.size(3, 60) - days) / onset)


def _upsets(chance: Chance, setting: Setting, load: Floats) -> Floats:
    """Switching in the network, outages, spikes, and customers who change their clocks when the bundle does not."""
    count, spread = setting.count, load.std()
    for _ in range(chance.generator.poisson(chance.size(0.2, 3))):
        start = chance.whole(0, count)
        part = slice(start, start + int(chance.size(0.3, 1500) * setting.per_hour) + 1)
        if chance.happens(0.5):
            load[part] *= np.exp(chance.size(0.04, 0.5) * chance.normal(1))
        else:
            load[part] += spread * chance.size(0.1, 1) * chance.normal(1)
    if chance.happens(0.06):
        start = chance.whole(0, count)
        load[start : start + int(chance.size(0.2, 30) * setting.per_hour) + 1] = 0
    if chance.happens(0.15):
        places = chance.generator.integers(count, size=int(chance.size(1, 60)))
        load[places] += spread * chance.size(0.2, 2) * chance.normal(len(places))
    if chance.happens(0.08):
        start = chance.whole(1, setting.day_count) * setting.slots
        load[start:] = np.roll(load, round(setting.per_hour) * (1 if chance.happens(0.5) else -1))[start:]
    return load
