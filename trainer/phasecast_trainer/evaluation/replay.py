"""A history played through the gateway's core, as the daemon would see it arrive."""

import math
from collections.abc import Iterator

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.core.events import LOAD, Message, Now, Reading
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from phasecast_trainer.history.history import History


def readings(history: History) -> Iterator[tuple[str, Reading]]:
    """Each measured value with its channel, in time order, and a slot's weather before its load."""
    channels = {**history.weather, LOAD: history.load}
    for time, *values in zip(history.times.tolist(), *(column.tolist() for column in channels.values()), strict=True):
        for channel, value in zip(channels, values, strict=True):
            if not math.isnan(value):
                yield channel, Reading(time, value)


def replay_history(
    bundle: Bundle, history: History, series: str = "series", settings: Settings | None = None
) -> Iterator[tuple[float, Message]]:
    """Every message, from an empty buffer on, with the time of the reading that caused it."""
    core = SeriesCore(series, bundle, settings or Settings())
    for channel, reading in readings(history):
        for message in core.accept(reading, Now(reading.time, reading.time), channel).messages:
            yield reading.time, message
