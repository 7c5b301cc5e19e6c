"""The names of the features in a row of the wide inputs, by which the models pick some out."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_trainer.auto.past_days import AVERAGE_NAMES

Names = tuple[str, ...]

CURVE_NAMES = (*AVERAGE_NAMES, "lowest", "highest")
"""The curves drawn from the past days: their averages, then their lowest and their highest."""
SHIFTS = (-2, -1, 1, 2)
OVERTONES = (2, 3, 4, 6)

# Each step's own features: how the curves change from the origin to it, and what is forecast from that.
CHANGES = tuple(f"change of {curve}" for curve in CURVE_NAMES)
SMOOTHED_CHANGES = tuple(f"smoothed change of {curve}" for curve in CURVE_NAMES)
SHIFTED_CHANGES = tuple(f"change of {curve}, shifted by {shift}" for shift in SHIFTS for curve in ("newest", "all"))

# Those that all steps share. The residual is today's gap from the usual curve, and is given less its newest value.
RESIDUAL_SPANS = ((1, 1), (2, 2), (3, 3), (4, 6), (7, 12))
RESIDUALS = tuple(f"residual at lags {first}-{last}" for first, last in RESIDUAL_SPANS)
GAPS = tuple(f"gap from {curve}" for curve in CURVE_NAMES)
GAP_TRENDS = tuple(f"trend of the gap from {curve}" for curve in CURVE_NAMES)
DEPARTURE = ("gap from like", "residual at lags 2-2", "residual at lags 7-12")
"""How far today is from the usual, and its quick and its slow trend."""

# The context, which is not in the load's unit.
WAVES = tuple(f"{wave} of overtone {overtone}" for overtone in OVERTONES for wave in ("sine", "cosine"))
VOLATILITIES = ("volatility", "latest volatility")
HOUR_WAVES = ("sine of the hour", "cosine of the hour")
CONDITIONS = ("spread", "widening", "cloudiness", *VOLATILITIES, "weekend", *HOUR_WAVES, "time of day", "step")
CONTEXT = (*WAVES, *CONDITIONS)


@dataclass(frozen=True)
class Columns:
    """What stands where along the last axis of some rows."""

    names: Names

    def __len__(self) -> int:
        return len(self.names)

    def find(self, *names: str) -> Ints:
        return np.array([self.names.index(name) for name in names])

    def without(self, *names: str) -> Ints:
        return np.delete(np.arange(len(self)), self.find(*names))

    def join(self, parts: Mapping[str | Names, Floats]) -> Floats:
        """Rows from named parts, which must have these names in this order and a column for each."""
        groups = [(key,) if isinstance(key, str) else key for key in parts]
        if sum(groups, ()) != self.names or [*map(len, groups)] != [part.shape[-1] for part in parts.values()]:
            raise ValueError(f"the parts {groups} do not make up the columns {self.names}")
        return np.concatenate([*parts.values()], axis=-1)


def common_columns(own_lags: Names) -> Columns:
    """The load features that all steps share. How many of today's own lags there are depends on the phase space."""
    return Columns((*RESIDUALS, "median residual", *GAPS, *GAP_TRENDS, *own_lags))


def row_columns(common: Columns) -> Columns:
    forecasts = (*CHANGES, *SMOOTHED_CHANGES, "median change", "envelope change", "carried gap", *SHIFTED_CHANGES)
    return Columns((*forecasts, *common.names, *CONTEXT))


def contrasting(columns: Columns) -> Floats:
    """The matrix that turns features which are nearly equal into one of them and the others' differences from it."""
    matrix = np.eye(len(columns))
    matrix[columns.find(*CHANGES), columns.find(*SMOOTHED_CHANGES)] = -1
    alike = {
        "change of all": [
            *(name for name in CHANGES if name != "change of nearest"),
            "median change",
            "envelope change",
        ],
        "gap from like": [f"gap from {average}" for average in AVERAGE_NAMES],
        "trend of the gap from like": list(GAP_TRENDS),
    }
    for reference, names in alike.items():
        matrix[columns.find(reference), columns.find(*(name for name in names if name != reference))] = -1
    return matrix
