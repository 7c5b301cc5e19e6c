"""What a reader of a history's figures must know about the weather forecast behind them."""

import numpy as np

from phasecast_edge.core.weather_forecasts import WeatherForecasts
from phasecast_trainer.history.history import History

_SAMPLED = 200


def weather_remarks(weather: WeatherForecasts | None, history: History, ahead: int) -> list[str]:
    """`ahead` is the horizon in seconds."""
    if weather is None:
        return []
    steps = max(ahead // history.interval, 1)
    origins = history.times[:: len(history.load) // _SAMPLED + 1].astype(int).tolist()
    lacking = np.mean([weather.lack(origin, history.interval, steps) is not None for origin in origins])
    remarks = []
    if weather.past():
        remarks.append(
            "The weather forecast has no `issued` column, so the weather was taken as known. "
            "The result is optimistic: a real forecast errs."
        )
    if lacking > 0.1:
        remarks.append(
            f"Warning: the weather forecast does not cover the horizon of about {lacking:.0%} of the origins, "
            "which go by the load alone. Check its dates, and any `issued` times."
        )
    return remarks
