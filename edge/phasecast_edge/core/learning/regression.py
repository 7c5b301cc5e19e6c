"""A ridge regression for the median, fitted from sums that forget."""

import numpy as np

from phasecast_edge.arrays import Floats

_ERROR_HALF_LIFE = 14.0  # days
_LEAST_ERROR = 0.6


class Regression:
    """All that it knows is in `state`, an array of `regression_size(columns)` that belongs to the caller."""

    def __init__(self, state: Floats, columns: int, half_life: float) -> None:
        self._half_life = half_life
        rows, self._totals = state[:-2].reshape(-1, columns), state[-2:]  # absolute errors, and their count
        self._sums, self.coefficients = rows[:-1], rows[-1]
        self._gram, self._moments, self._weights = self._sums[:-3], self._sums[-3], self._sums[-2]
        self.days: Floats = self._sums[-1]
        """For how long each column has been seen, less what is forgotten."""

    @property
    def usual_error(self) -> float:
        return float(self._totals[0] / (self._totals[1] or 1))

    def add(self, x: Floats, y: Floats, days: float, expected_errors: Floats | None = None) -> None:
        """Rows that were gathered over so many days.

        Each is weighted by one over its error, which aims at the median and keeps an outlier from counting for more.
        """
        errors = np.abs(y - x @ self.coefficients)
        self._totals[:] = self._totals * 0.5 ** (days / _ERROR_HALF_LIFE) + (errors.sum(), len(errors))
        if not (usual := self.usual_error):
            return
        expected = usual if expected_errors is None else 0.7 * expected_errors + 0.3 * usual
        weights, seen = usual / np.maximum(errors, _LEAST_ERROR * expected), x.any(axis=0)
        weighted = x.T * weights
        self._sums *= 0.5 ** (days / self._half_life)
        self._sums += np.vstack([weighted @ x, weighted @ y, seen * weights.sum(), seen * days])

    def solve(self, caution: Floats | float, by_own_size: bool) -> None:
        """Each coefficient is pulled to 0 as by `caution` days in which its column told nothing.

        In those days the column is as large as it has been, if `by_own_size`, and else of size 1.
        """
        sizes = np.diag(self._gram) if by_own_size else self._weights
        used = np.flatnonzero((np.diag(self._gram) > 0) & (self.days > 0))
        scales = np.sqrt(np.diag(self._gram)[used])
        penalties = (sizes * caution)[used] / self.days[used]
        system = (self._gram[np.ix_(used, used)] + np.diag(penalties)) / np.outer(scales, scales)
        self.coefficients[:] = 0
        self.coefficients[used] = solve_small(system, self._moments[used] / scales) / scales


def solve_small(matrix: Floats, vector: Floats) -> Floats:
    """For a small positive definite system. LAPACK would be no quicker here, and its pages add to the memory."""
    rows = np.column_stack([matrix, vector])
    for place in range(len(rows)):
        pivot = rows[place] / rows[place, place]
        rows -= np.outer(rows[:, place], pivot)
        rows[place] = pivot
    return rows[:, -1]
