"""A history played through the gateway's core, as the daemon would see it arrive."""

import math
from collections.abc import Iterator

import numpy as np

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.core.events import LOAD, Message, Now, Reading, Slot
from phasecast_edge.core.plausibility import largest_plausible
from phasecast_edge.core.scale import Scale
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from phasecast_edge.core.weather_forecasts import WeatherForecasts
from phasecast_edge.errors import require
from phasecast_edge.grid import iso
from phasecast_trainer.history.history import History


def readings(history: History) -> Iterator[tuple[str, Reading]]:
    """Each measured value with its channel, in time order, and a slot's weather before its load."""
    channels = {**history.weather, LOAD: history.load}
    for time, *values in zip(history.times.tolist(), *(column.tolist() for column in channels.values()), strict=True):
        for channel, value in zip(channels, values, strict=True):
            if not math.isnan(value):
                yield channel, Reading(time, value)


def replay_history(
    bundle: Bundle,
    history: History,
    series: str = "series",
    settings: Settings | None = None,
    weather: WeatherForecasts | None = None,
) -> Iterator[tuple[float, Message]]:
    """Every message, from an empty buffer on, with the time of the reading that caused it."""
    settings = settings or Settings()
    return play_through(SeriesCore(series, bundle, settings, weather), history, settings.grace)


def play_through(core: SeriesCore, history: History, grace: float) -> Iterator[tuple[float, Message]]:
    interval = core.bundle.spec.interval
    for channel, reading in readings(history):
        for message in core.accept(reading, Now(reading.time, reading.time), channel).messages:
            yield reading.time, message
    if history.end % interval:  # readings finer than the slots may leave the last one open
        later = history.end + interval + grace
        for message in core.tick(Now(later, later)).messages:
            yield later, message


def newest_forecast(bundle: Bundle, history: History, weather: WeatherForecasts | None = None) -> Message:
    """The forecast from the last reading, with the earlier ones taken as stored history."""
    core, largest = SeriesCore("series", bundle, Settings(), weather), largest_plausible(Scale(bundle.spec))
    measured = np.flatnonzero(~np.isnan(history.load))
    require(len(measured), "the history has no reading to forecast from")
    last = int(measured[-1])
    *earlier, (_, newest) = readings(history.part(max(last - core.memory // history.interval, 0), last + 1))
    for channel in core.channels:
        own = [reading for name, reading in earlier if name == channel]
        believed = [reading for reading in own if channel != LOAD or abs(reading.value) <= largest]
        core.warm([Slot(int(time), value, 1, time, time) for time, value in believed], channel)
    messages = core.accept(newest, Now(newest.time, newest.time)).messages
    require(messages, f"the newest reading, {newest.value:g} at {iso(newest.time)}, is not plausible for this bundle")
    return messages[0]
