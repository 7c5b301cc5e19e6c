"""What a simulated feeder has beside its ordinary customers: generators, and loads that switch in blocks."""

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.pretrained.simulator.chance import Chance, lagged, rise
from phasecast_trainer.pretrained.simulator.setting import Setting


def solar(chance: Chance, setting: Setting) -> Floats:
    weather = setting.weather
    facing = np.roll(weather.elevation, round(chance.between(-1, 1) * setting.per_hour))
    clear = np.maximum(weather.elevation + facing, 0) / 2 * rise((weather.elevation - 0.05) * 25)
    diffuse = chance.between(0.05, 0.3)
    spread_out = lagged(weather.clearness, chance.size(0.02, 0.8) * setting.per_hour)
    output: Floats = clear ** chance.between(0.8, 1.5) * (diffuse + (1 - diffuse) * spread_out)
    return output.clip(max=output.max() * chance.between(0.7, 1.6))


def wind(chance: Chance, setting: Setting) -> Floats:
    output = rise(chance.between(1.3, 2.5) * setting.weather.wind - chance.between(0.3, 1.8))
    return (output - chance.between(0, 0.08)).clip(min=0)


def timed_block(chance: Chance, setting: Setting) -> Floats:
    """On by a clock, a ripple signal or a price: water heaters, pumps, greenhouse lights, a battery."""
    days, count = setting.days, setting.day_count
    length, sloppy = chance.size(0.5, 10), chance.size(0.01, 2) * chance.happens(0.6)
    start = chance.between(0, 24) + sloppy * chance.wander(count, chance.size(0.3, 10))
    if chance.happens(0.2):
        start += np.arange(count) * chance.between(-0.04, 0.04)  # with the dusk
    lengths = length * np.exp(min(sloppy / 3, 0.5) * chance.normal(count))
    height = np.exp(chance.size(0.01, 0.4) * chance.wander(count, chance.size(0.5, 15)))
    if chance.happens(0.3):
        height *= 1 - days.sunday - days.saturday * chance.happens(0.7)
    elif chance.happens(0.15):
        height *= (chance.generator.random(7) < 0.4)[days.weekday]
    if chance.happens(0.3):
        height *= chance.switching(count, chance.size(1, 30), chance.size(0.5, 10))
    if chance.happens(0.3):
        start, lengths = np.rint(start), np.maximum(np.rint(lengths), 1)
    day, hour = np.divmod(np.arange(setting.count) / setting.per_hour - start.mean() + (24 - length) / 2, 24)
    index = np.clip(day.astype(int), 0, count - 1)
    since = hour - (24 - length) / 2 - (start - start.mean())[index]
    edge = max(chance.size(0.01, 0.4), 1 / setting.per_hour)
    on = np.clip(since / edge, 0, 1) * np.clip((lengths[index] - since) / edge, 0, 1)
    fading = np.exp(-np.maximum(since, 0) / (length * chance.size(0.3, 2))) if chance.happens(0.4) else 1
    load: Floats = height[index] * on * fading
    return load


def free_block(chance: Chance, setting: Setting) -> Floats:
    """On and off when it pleases, from a furnace's minutes to a plant's weeks."""
    stay = chance.size(0.1, 200) * setting.per_hour
    on = chance.switching(setting.count, stay, stay * chance.size(0.5, 20))
    if chance.happens(0.4):
        start = chance.between(5, 10)
        shift = np.abs(setting.hours - start - 5) < chance.between(3, 7)
        on *= np.outer(1 - setting.days.saturday - setting.days.sunday, shift).ravel()
    height: Floats = np.exp(chance.size(0.02, 0.5) * chance.wander(setting.count, stay))
    return lagged(on * height, chance.size(0.2, 1))
