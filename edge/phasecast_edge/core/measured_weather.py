"""Which measured weather to believe. A change of unit keeps it within what weather can be, so that is no test."""

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.bundle.weather import STATISTICS, WeatherInput
from phasecast_edge.core.events import Reading
from phasecast_edge.grid import DAY

WEATHER_RANGES = {"temperature": (-90.0, 340.0), "humidity": (0.0, 110.0)}
"""Wide enough for a bundle in Celsius, Fahrenheit or kelvin, and for a share or a percentage."""

_HOTTEST, _WARMEST_MEAN = 57.0, 38.0  # Celsius
_SWING, _SWING_A_DAY = 22.0, 0.3  # from -12 °C up, Fahrenheit reads more than that higher
_LARGEST_SHARE = 1.1


def is_plausible_weather(channel: str, value: float) -> bool:
    low, high = WEATHER_RANGES.get(channel, (-1e8, 1e8))
    return low <= value <= high


class WeatherJudge:
    """Compares a reading with the last one believed or, before there is one, with the weather in training."""

    def __init__(self, spec: Spec) -> None:
        self._means: dict[str, float] = {
            channel: other.typical[STATISTICS * (place + 1) - 1]
            for other in spec.inputs
            if isinstance(other, WeatherInput)
            for place, channel in enumerate(other.channels)
        }
        self._trained = spec.trained_span
        self.believed: Reading | None = None
        """The last temperature that was."""
        self.refused: dict[str, float] = {}
        """The last value of each channel, if it was."""

    def admits(self, channel: str, reading: Reading) -> bool:
        if not is_plausible_weather(channel, reading.value) or self._is_in_another_unit(channel, reading):
            self.refused[channel] = reading.value
            return False
        self.refused.pop(channel, None)
        if channel == "temperature":
            self.believed = reading
        return True

    def faults(self) -> dict[str, str]:
        mends = {"temperature": "`unit`", "humidity": "`scale`"}
        return {
            f"implausible_{channel}": f"{value:g} is unlike the bundle's {channel}: check {mends[channel]} in its table"
            for channel, value in self.refused.items()
        }

    def _is_in_another_unit(self, channel: str, reading: Reading) -> bool:
        if (mean := self._means.get(channel)) is None:
            return False
        if channel == "humidity":
            return (mean <= _LARGEST_SHARE) != (reading.value <= _LARGEST_SHARE)
        start, end = self._trained
        time, value = self.believed or (min(max(reading.time, start), end), mean)
        swing = _SWING + _SWING_A_DAY * abs(reading.time - time) / DAY
        if mean > _WARMEST_MEAN:  # the bundle is not in Celsius
            return abs(reading.value - value) > 1.8 * swing
        return reading.value > min(value + swing, _HOTTEST)
