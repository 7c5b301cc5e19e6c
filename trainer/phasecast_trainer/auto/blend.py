"""Weighting the candidates by their hold-out errors."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from phasecast_edge.arrays import Floats

CLOSE = 1.05
_SEATS, _PICKS = 3, 6
_LEAST_GAIN = 1e-4


def choose_weights(errors: dict[str, Floats], reserves: Collection[str] = ()) -> dict[str, float]:
    """Weights that sum to 1, given each candidate's errors on the same cases. Those left out are dropped.

    A hold-out is a few days, and weights fitted to it freely would follow its luck. So every candidate within 5%
    of the best starts with an equal share, and a few more shares go, one at a time, to whichever helps most.
    `reserves` start with a share only if they are the best.
    """

    def error_of(shares: Counter[str]) -> float:
        return float(np.abs(sum(errors[name] * count for name, count in shares.items())).mean()) / shares.total()

    alone = {name: error_of(Counter([name])) for name in errors}
    least = min(alone.values())
    shares = Counter({name: _SEATS for name in errors if alone[name] <= least * (1 if name in reserves else CLOSE)})
    for _ in range(_PICKS):
        best = min((shares + Counter([name]) for name in errors), key=error_of)
        if error_of(best) >= (1 - _LEAST_GAIN) * error_of(shares):
            break
        shares = best
    return {name: shares[name] / shares.total() for name in errors if shares[name]}
