"""What is wrong with a history: gaps, spikes and stuck stretches."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Mask
from phasecast_edge.grid import spoken
from phasecast_edge.local_time import clock_time
from phasecast_trainer.history.history import History
from phasecast_trainer.history.out_of_scale import find_out_of_scale
from phasecast_trainer.history.spikes import find_spikes
from phasecast_trainer.history.stuck import find_stuck
from phasecast_trainer.history.wording import counted


@dataclass(frozen=True)
class Stretch:
    """Consecutive slots: the first one's end in UTC epoch seconds, and how many there are."""

    start: int
    slots: int


@dataclass(frozen=True)
class Quality:
    """A flag per slot for each kind of fault. No slot has two. Out-of-scale values of any width count as spikes."""

    start: int
    interval: int
    missing: Mask
    spikes: Mask
    stuck: Mask
    timezone: str = "UTC"

    @property
    def suspect(self) -> Mask:
        """Slots with a value that should not be a training target."""
        return self.spikes | self.stuck

    @property
    def gaps(self) -> tuple[Stretch, ...]:
        return self._stretches(self.missing)

    def describe(self) -> list[str]:
        """A sentence for each kind of fault that was found."""
        kinds = (
            (self.missing, "gap", "gaps"),
            (self.stuck, "stuck stretch", "stuck stretches"),
            (self.spikes, "spike", "spikes"),
        )
        found = [self._sentence(mask, one, many) for mask, one, many in kinds if mask.any()]
        return found or ["No gaps, stuck stretches or spikes."]

    def _sentence(self, mask: Mask, one: str, many: str) -> str:
        stretches = self._stretches(mask)
        longest = max(stretches, key=lambda stretch: stretch.slots)
        began = clock_time(longest.start, self.timezone)
        return (
            f"{counted(len(stretches), one, many)} in {counted(int(mask.sum()), 'slot')} ({mask.mean():.2%}); "
            f"the longest is {spoken(longest.slots * self.interval)}, from the slot ending {began}."
        )

    def _stretches(self, mask: Mask) -> tuple[Stretch, ...]:
        edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()
        return tuple(Stretch(self.start + first * self.interval, stop - first) for first, stop in edges)


def assess(history: History) -> Quality:
    """Judge each slot against the rest of this history, in any unit.

    Slots on both sides bear on a verdict. To keep a test span unseen, assess the training part by itself.
    """
    outliers = find_out_of_scale(history.load, history.interval)  # first, since it would set the scale for the others
    load = np.where(outliers, np.nan, history.load)
    stuck = find_stuck(load, history.interval)
    spikes = outliers | find_spikes(np.where(stuck, np.nan, load), history.interval)
    return Quality(history.start, history.interval, np.isnan(history.load), spikes, stuck, history.timezone)
