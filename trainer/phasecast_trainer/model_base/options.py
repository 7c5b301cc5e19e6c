"""What the user can choose about training."""

from dataclasses import dataclass
from typing import Literal

from phasecast_edge.bundle.calendar import Holidays
from phasecast_edge.core.weather_forecasts import WeatherForecasts
from phasecast_edge.errors import require

DEFAULT_MODEL = "auto"
DEFAULT_HORIZON = 12
DEFAULT_LEVELS = 4
MAX_DELAY, MAX_DIMENSION, MAX_LEVELS = 5000, 32, 8
MAX_LAYERS, MAX_UNITS = 8, 500
_NO_HOLIDAYS = Holidays()

Search = Literal["none", "budget", "full"]

MODEL_OPTIONS = {
    "weather": "--weather",
    "weather_forecast": "--weather-forecast",
    "holidays": "--holidays",
    "pretraining": "--no-pretraining",
    "embedding": "--no-embedding",
    "search": "--search",
    "backprop": "--backprop",
    "bbo": "--no-bbo",
    "delay": "--delay",
    "dimension": "--dimension",
    "layers": "--layers",
    "levels": "--levels",
}
"""The fields that only some models take, with their flags. The table of models says which model takes which."""


@dataclass(frozen=True, kw_only=True)
class TrainOptions:
    """`horizon` is in steps. `unit` replaces the one that the history file gave."""

    model: str = DEFAULT_MODEL
    horizon: int = DEFAULT_HORIZON
    unit: str | None = None
    seed: int = 0
    sharp_threshold: float = 0.1
    sharp_arm: int = 3600
    sharp_smoothing: int = 900
    """The inflection rule: the least sharp degree, and in seconds the arm and the smoothing to either side."""
    weather: bool = False
    weather_forecast: WeatherForecasts | None = None
    holidays: Holidays = _NO_HOLIDAYS
    pretraining: bool = True
    embedding: bool = True
    backprop: bool = False
    bbo: bool = True
    search: Search | None = None
    delay: int | None = None
    dimension: int | None = None
    layers: tuple[int, ...] | None = None
    levels: int | None = None
    """None leaves each of the last five to the model. `delay` is in steps, and `layers` are the hidden widths."""

    def __post_init__(self) -> None:
        for flag, value, least, most in (
            ("--delay", self.delay, 1, MAX_DELAY),
            ("--dimension", self.dimension, 1, MAX_DIMENSION),
            ("--levels", self.levels, 0, MAX_LEVELS),
        ):
            require(value is None or least <= value <= most, f"{flag} must be from {least} to {most}, not {value}")
        if self.layers is not None:
            fits = 1 <= len(self.layers) <= MAX_LAYERS and all(1 <= units <= MAX_UNITS for units in self.layers)
            require(fits, f"--layers needs 1 to {MAX_LAYERS} layers of 1 to {MAX_UNITS} units each")
            require(self.search in (None, "none"), "--layers leaves nothing for --search to choose: drop one of them")
        require(self.embedding or self.delay is None, "--no-embedding means a delay of 1: drop it or --delay")

    @property
    def given(self) -> tuple[str, ...]:
        """Those of `MODEL_OPTIONS` that are not at their defaults."""
        return tuple(name for name in MODEL_OPTIONS if getattr(self, name) != getattr(TrainOptions, name))
