"""What the gateway's data alerts must know of a feeder, so that its ordinary flat stretches raise none."""

from typing import NamedTuple

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.core.data_alerts import RESTING
from phasecast_trainer.history.stuck import DEAD_BAND, flat_runs


class FlatStretches(NamedTuple):
    """As the fields of the spec's `Training`."""

    flat_run: int
    zero_run: int
    zero_band: float


def longest_flat_stretches(load: Floats, interval: int) -> FlatStretches:
    """From a load whose gaps and stuck stretches are NaN, so that every run left in it is an ordinary one."""
    values = load[~np.isnan(load)]
    levels, lengths = flat_runs(values)
    seconds, at_zero = lengths * interval, levels == 0
    band = DEAD_BAND * np.quantile(np.abs(values), 0.95)
    resting = np.repeat(at_zero & (seconds >= RESTING), lengths)
    if resting.any():  # a dark winter's day must not count as night, so the band shrinks to the night's own noise
        band = np.clip(4 * np.quantile(np.abs(values[resting]), 0.75), band / 4, band)
    return FlatStretches(
        int(seconds[~at_zero].max(initial=0)), int(seconds[at_zero].max(initial=0)), float(f"{band:.3g}")
    )
