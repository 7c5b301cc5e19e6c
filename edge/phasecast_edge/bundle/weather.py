"""The input `weather`: what was measured over the last day, and never a weather forecast."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.past import Past
from phasecast_edge.errors import require

Quantity = Literal["temperature", "humidity"]

MAX_WINDOW = 8640
MAX_TYPICAL = 1e6
STATISTICS = 3


@dataclass(frozen=True, kw_only=True)
class WeatherInput:
    """For each of `channels`, the maximum, minimum and mean over the `window` slots up to the origin.

    Weather may come seldom or late, so a reading stands for `hold` slots after its own. For the share of the window
    that no reading stands for, the `typical` values stand in, and the forecast is flagged `missing_weather`.
    """

    kind: Literal["weather"] = "weather"
    channels: tuple[Quantity, ...]
    window: int
    hold: int
    typical: tuple[float, ...]

    def __post_init__(self) -> None:
        require(0 < len(self.channels) == len(set(self.channels)), "channels must name one or more quantities, once")
        require(1 <= self.window <= MAX_WINDOW, f"window must be from 1 to {MAX_WINDOW} slots")
        require(0 <= self.hold <= self.window, "hold must be from 0 slots to the window's length")
        require(len(self.typical) == self.width, f"typical must have {STATISTICS} values for each channel")
        require(max(map(abs, self.typical)) <= MAX_TYPICAL, f"typical values must be within {MAX_TYPICAL:g} of 0")

    @property
    def width(self) -> int:
        return STATISTICS * len(self.channels)

    @property
    def span(self) -> int:
        return self.window + self.hold - 1

    def build(self, past: Past, origins: Ints) -> Floats:
        measured, covered = self.measure(past, origins)
        if (covered < 1).any():
            past.flags.add("missing_weather")
        blended: Floats = covered * measured + (1 - covered) * np.array(self.typical)
        return blended.astype(np.float32)

    def measure(self, past: Past, origins: Ints) -> tuple[Floats, Floats]:
        """Both `[origins, width]`: the statistics of what there is, and the share of the window that it covers."""
        measured, covered = np.zeros((2, len(origins), len(self.channels), STATISTICS))
        for column, channel in enumerate(self.channels):
            held = _held(past.weather.get(channel, np.empty(0)), self.hold)
            for row, origin in enumerate(origins.tolist()):
                values = held[max(origin + 1 - self.window, 0) : origin + 1]
                if len(values := values[~np.isnan(values)]):
                    measured[row, column] = values.max(), values.min(), values.mean()
                    covered[row, column] = len(values) / self.window
        return measured.reshape(-1, self.width), covered.reshape(-1, self.width)


def _held(values: Floats, hold: int) -> Floats:
    """Each reading repeated over the holes that follow it, for `hold` slots at most."""
    positions = np.arange(len(values))
    newest = np.maximum.accumulate(np.where(np.isnan(values), 0, positions))
    return np.where(positions - newest <= hold, values[newest], np.nan)
