"""A series' history on the time grid."""

from dataclasses import dataclass, field, replace

import numpy as np

from phasecast_edge.arrays import Floats, Ints


@dataclass(frozen=True)
class History:
    """Measured values, one a slot, with NaN where nothing was measured.

    `start` is the first slot's end in UTC epoch seconds and `interval` is in seconds. `weather` holds "temperature"
    and "humidity" where the file has them, on the same grid. `notes` are sentences on what the reader understood
    or assumed, for the user. `rescaled` is whether the user has changed the load's size with --scale.
    """

    start: int
    interval: int
    load: Floats
    timezone: str = "UTC"
    unit: str = ""
    weather: dict[str, Floats] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    rescaled: bool = False

    @property
    def times(self) -> Ints:
        return self.start + self.interval * np.arange(len(self.load))

    @property
    def end(self) -> int:
        return self.start + self.interval * (len(self.load) - 1)

    def part(self, first: int, stop: int | None = None) -> "History":
        """The slots from position `first` up to, but without, position `stop`."""
        first, stop, _ = slice(first, stop).indices(len(self.load))
        weather = {name: values[first:stop] for name, values in self.weather.items()}
        return replace(self, start=self.start + first * self.interval, load=self.load[first:stop], weather=weather)
