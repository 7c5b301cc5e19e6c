"""How much training a network gets.

Budgets are counted in arithmetic, from the rows and the parameters. Counted in seconds, they would let the
machine decide the result, where the seed must.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

# Beside J'J, a row costs about this much for each parameter, and a hold-out check about this many rows of it.
_PER_PARAMETER, _CHECK_ROWS = 600, 3000
_FEWEST_ROWS = 2000


def parameter_count(widths: Sequence[int]) -> int:
    return sum((inputs + 1) * units for inputs, units in pairwise(widths))


@dataclass(frozen=True)
class Budget:
    """At most so many `rows` and `iterations`, and about so much `work`; a core does some 4e10 in a second."""

    rows: int
    iterations: int
    work: float

    def share(self, parameters: int, available: int) -> tuple[int, int]:
        """The rows and the iterations. A large network gives up rows first, until it can have a third of these."""
        per_row = parameters * (parameters + _PER_PARAMETER)
        fixed = 2 * parameters**3 + _CHECK_ROWS * _PER_PARAMETER * (parameters + 100)
        affordable = (3 * self.work / self.iterations - fixed) / per_row
        rows = min(int(np.clip(affordable, _FEWEST_ROWS, self.rows)), available)
        return rows, int(np.clip(self.work / (rows * per_row + fixed), 1, self.iterations))


TRIAL = Budget(rows=4000, iterations=50, work=5e10)
FINAL = Budget(rows=16_000, iterations=150, work=4e11)
UNHURRIED = Budget(rows=16_000, iterations=150, work=1e15)
"""For a structure given by hand, or found by the full search: the user has chosen to wait."""
