"""The numerics against peers in one run, on 14 and 140 days of a simulated feeder at 5 minutes."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import islice

import neurokit2
import numpy as np
from PyLMD import LMD
from scipy.optimize import least_squares
from scipy.spatial.distance import pdist

from phasecast_edge.bundle.lmd import local_mean_decomposition
from phasecast_trainer.algorithms.levenberg import descend, jacobian
from phasecast_trainer.algorithms.network import random_network
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.embedding.cao import choose_dimension
from phasecast_trainer.embedding.cc import RADII, cc_curves
from phasecast_trainer.embedding.lyapunov import rosenstein
from phasecast_trainer.embedding.mutual_information import choose_delay
from phasecast_trainer.embedding.vectors import delay_vectors, standardised
from tests.benchmarks.measure import cpu_seconds, peak_bytes, print_table, timed

MAX_DELAY, DELAY, DIMENSION, THEILER, FOLLOWED = 200, 18, 5, 100, 20
PRODUCT_FUNCTIONS, ITERATIONS = 8, 3
NETWORK = random_network((DIMENSION, 25, 15, 20, 15, 1), "sigmoid", np.random.default_rng(0))


@dataclass(frozen=True)
class Race:
    """`ours` does the work on a series, and `peer` gives the CPU seconds that it takes to do the same.

    Unless it `scales`, the peer takes minutes or gigabytes at the larger size, and runs only at the smaller.
    """

    name: str
    ours: Callable
    peer_name: str
    peer: Callable
    target: int
    scales: bool = False
    repeats: int = 1
    """How many units of work one call of `ours` does."""


def seconds_of(function, **options):
    return lambda x: cpu_seconds(partial(function, x, **options))


def plain_cc(x):
    """dSbar, straight from its definition."""

    def integrals(subseries):
        distances = (pdist(delay_vectors(subseries, 1, m), "chebyshev") for m in range(1, 6))
        return np.array([[np.count_nonzero(d <= r) / len(d) for r in RADII] for d in distances])

    def spread(t):
        c = np.array([integrals(subseries) for subseries in z[: len(z) // t * t].reshape(-1, t).T])
        return np.ptp((c[:, 1:] - c[:, :1] ** np.arange(2, 6)[:, None]).mean(axis=0), axis=1).mean()

    z = standardised(x)
    return [spread(t) for t in range(1, MAX_DELAY + 1)]


def plain_cc_seconds(x):
    curve, seconds = timed(partial(plain_cc, x))
    np.testing.assert_allclose(cc_curves(x, MAX_DELAY).s_spread, curve, atol=1e-8)
    return seconds


def examples(x):
    vectors = delay_vectors((x - x.min()) / np.ptp(x), DELAY, DIMENSION)
    return vectors[:-1], vectors[1:, -1]


def our_iterations(x):
    return list(islice(descend(NETWORK, *examples(x)), ITERATIONS))


def scipy_iteration_seconds(series):
    """scipy is given the same analytic Jacobian."""
    x, y = examples(series)
    result, seconds = timed(
        lambda: least_squares(
            lambda values: NETWORK.with_parameters(values).predict(x)[:, 0] - y,
            NETWORK.parameters(),
            lambda values: jacobian(NETWORK.with_parameters(values), x).astype(np.float64),
            method="lm",
            max_nfev=ITERATIONS,
        )
    )
    return seconds / result.njev


SPACE = {"delay": DELAY, "dimension": DIMENSION}
RACES = (
    Race("C-C", partial(cc_curves, max_delay=MAX_DELAY), "scipy pdist", plain_cc_seconds, target=5),
    Race(
        "Mutual information",
        partial(choose_delay, max_delay=MAX_DELAY),
        "neurokit2",
        seconds_of(neurokit2.complexity_delay, delay_max=MAX_DELAY, method="fraser1986"),
        target=1,
        scales=True,
    ),
    Race(
        "Cao",
        partial(choose_dimension, delay=DELAY, max_dimension=10),
        "neurokit2",
        seconds_of(neurokit2.complexity_dimension, delay=DELAY, dimension_max=10, method="afnn"),
        target=1,
        scales=True,
    ),
    Race(
        "Rosenstein",
        partial(rosenstein, **SPACE, theiler=THEILER, fit=(0, FOLLOWED - 1)),
        "neurokit2",
        seconds_of(neurokit2.complexity_lyapunov, **SPACE, separation=THEILER, len_trajectory=FOLLOWED),
        target=1,
    ),
    Race(
        "LMD",
        partial(local_mean_decomposition, parts=PRODUCT_FUNCTIONS + 1),
        "PyLMD",
        seconds_of(LMD(max_num_pf=PRODUCT_FUNCTIONS).lmd),
        target=10,
    ),
    Race("LM iteration", our_iterations, "scipy lm", scipy_iteration_seconds, target=20, repeats=ITERATIONS),
)


def run(race, small, large):
    """A row for each table."""
    ours = [seconds_of(race.ours)(x) / race.repeats for x in (small, large)]
    memory = [peak_bytes(partial(race.ours, x)) for x in (small, large)]
    with warnings.catch_warnings(action="ignore"):
        faster = [race.peer(small) / ours[0], race.peer(large) / ours[1] if race.scales else None]
    return (
        [race.name, race.peer_name, race.target, *faster],
        [race.name, 1000 * ours[0], 1000 * ours[1], ours[1] / ours[0], memory[1] / memory[0]],
    )


if __name__ == "__main__":
    load = simulate_feeder(140, interval=300).load
    speeds, growth = zip(*(run(race, load[:4032], load) for race in RACES), strict=True)
    print_table("Times as fast as the peer", ["Method", "Peer", "Target", "4,032 points", "40,320 points"], speeds)
    print_table("Ten times the data", ["Method", "ms at 4,032", "ms at 40,320", "Time grows", "Memory grows"], growth)
