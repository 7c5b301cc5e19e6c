"""Whether the load is still like itself, or has another size or sign, as after a change to the meter's settings."""

from typing import Any

from phasecast_edge.core.events import Slot
from phasecast_edge.core.scale import Scale
from phasecast_edge.grid import DAY, HOUR, WEEK

RESCALED, FLIPPED = "scale", "sign"
NEW_NORMAL = WEEK
"""A change that lasts this long is taken to be the feeder's own."""

_SHORTEST_SECONDS, _SHORTEST_SLOTS = 3 * HOUR, 4
_FACTOR = 3.0


class Likeness:
    """Each slot speaks for a fault, against it, or neither: a load near zero looks the same at any size and sign."""

    def __init__(self, interval: int, scale: Scale) -> None:
        self._interval, self._scale = interval, scale
        self._needed = max(_SHORTEST_SECONDS // interval, _SHORTEST_SLOTS)
        self._kind: str | None = None
        self._factor = 1.0  # what would bring the load back
        self._count = self._last = self.began = 0

    def follow(self, slot: Slot) -> str | None:
        """The fault that the slots up to this one amount to, if any."""
        usual = self._scale.usual_range(slot.end)
        found = self._explain(slot.value, *usual) if usual else None
        if self._kind and not (found and found[0] == self._kind):
            patience = DAY if self._count >= self._needed else HOUR
            if not 0 < slot.end - self._last <= patience or (usual and self._speaks_against(slot.value, *usual)):
                self._kind = None
        if found and not self._kind:
            (self._kind, self._factor), self._count, self.began = found, 0, slot.end
        if found and found[0] == self._kind:
            self._count, self._last = self._count + 1, slot.end
        return self._kind if self._count >= self._needed else None

    def snapshot(self) -> list[Any]:
        return [self._kind, self._factor, self._count, self._last, self.began] if self._kind else []

    def restore(self, state: list[Any]) -> None:
        self._kind, self._factor, self._count, self._last, self.began = state or (None, 1.0, 0, 0, 0)

    def _explain(self, value: float, low: float, high: float) -> tuple[str, float] | None:
        """A fault, and a factor that undoes it, for a value far outside the range of its hour."""
        size, outside = abs(value), max(low - value, value - high)
        if outside <= 0 or size <= self._scale.flats.zero_band:
            return None
        least, most = self._scale.usual_extremes
        largest = max(-least, most)
        if size > max(_FACTOR * max(-low, high), 1.5 * largest):
            return RESCALED, 1 / 5
        is_far = outside > 1.5 * (high - low) or max(least - value, value - most) > largest / 4
        if is_far and outside > largest / 4 and _fits(-value, low, high):
            return FLIPPED, -1.0
        if low * high > 0 < value * low and _FACTOR * size < min(abs(low), abs(high)) > largest / 8:
            return RESCALED, 5.0
        return None

    def _speaks_against(self, value: float, low: float, high: float) -> bool:
        return _fits(value, low, high) and not _fits(self._factor * value, low, high)


def _fits(value: float, low: float, high: float) -> bool:
    margin = max(-low, high) / 5
    return low - margin <= value <= high + margin
