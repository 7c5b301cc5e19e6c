"""A linear correction of the graph's forecast for each group of steps, used only while it helps."""

from typing import NamedTuple

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.learning import Learning, step_groups
from phasecast_edge.core.learning.regression import Regression

HALF_LIFE, RECORD_HALF_LIFE = 60.0, 21.0  # days
BOUND = 2.0
"""The most that a forecast is moved, in widths of its own band."""
_WEATHER_CAUTION = 0.3  # days
_ERRORS_IN_A_BAND = 3.2
_LARGEST_ERROR = 10.0  # times the usual, so that one outage does not decide what helps


class Draft(NamedTuple):
    """The graph's forecasts, `[origin, step]`, and the features that may correct them, `[origin, step, feature]`."""

    forecast: Floats
    width: Floats
    features: Floats


class Correction:
    """Its last feature is the weather's."""

    def __init__(self, horizon: int, learning: Learning) -> None:
        self._groups, self._caution = step_groups(horizon), np.array([*learning.caution, _WEATHER_CAUTION])
        self.state = np.zeros(learning.correction_shape(horizon))
        self._records = self.state[:, :3]  # errors: of the graph, with the correction, and of what was served
        self._regressions = [Regression(row[3:], len(self._caution), HALF_LIFE) for row in self.state]
        self._group_of = np.repeat(np.arange(len(self._groups)), [steps.stop - steps.start for steps in self._groups])

    @property
    def helps(self) -> list[bool]:
        """For each group, by errors that were made before it had learned from them."""
        return [bool(corrected <= plain) for plain, corrected, _ in self._records.tolist()]

    @property
    def gain(self) -> float | None:
        """The share of the graph's error that it has lately taken off."""
        plain, _, served = self._records.sum(axis=0).tolist()
        return 1 - served / plain if plain else None

    @property
    def days(self) -> float:
        return float(self._regressions[0].days.max())

    def coefficients(self) -> Floats:
        """`[step, feature]`, with 0 for the groups that it does not help."""
        used = np.array([one.coefficients * helps for one, helps in zip(self._regressions, self.helps, strict=True)])
        return used[self._group_of]

    def learn(self, draft: Draft, truth: Floats, days: float) -> None:
        """`truth` is NaN where nothing was measured."""
        for steps, regression, record, helps in zip(
            self._groups, self._regressions, self._records, self.helps, strict=True
        ):
            known = ~np.isnan(truth[:, steps])
            if not known.any():
                continue
            x, miss, width = (part[:, steps][known] for part in (draft.features, truth - draft.forecast, draft.width))
            errors = np.abs([miss, miss - bounded(x @ regression.coefficients, width)])
            regression.add(x, miss, days, width / _ERRORS_IN_A_BAND)
            regression.solve(self._caution * np.sqrt(steps.stop - steps.start), by_own_size=True)
            plain, corrected = np.minimum(errors, _LARGEST_ERROR * regression.usual_error).sum(axis=1)
            record[:] = record * 0.5 ** (days / RECORD_HALF_LIFE) + (plain, corrected, corrected if helps else plain)


def bounded(change: Floats, width: Floats) -> Floats:
    return np.clip(change, -BOUND * width, BOUND * width)
