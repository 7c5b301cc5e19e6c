"""Biogeography-based optimisation (Simon, 2008) with cosine migration.

Each candidate is a habitat. Good habitats hold many species, so they send their variables out and take few in.
Habitats whose number of species is unlikely, the best and the worst, mutate most.
"""

from collections.abc import Callable

import numpy as np

from phasecast_edge.arrays import Floats

HABITATS, GENERATIONS, ELITE = 40, 60, 2
MAX_IMMIGRATION = MAX_EMIGRATION = 0.99
MAX_MUTATION = 0.006


def migration_rates(most: int) -> tuple[Floats, Floats]:
    """The immigration and emigration rates of a habitat with 0 to `most` species."""
    swing = np.cos(np.arange(most + 1) * np.pi / most)
    return MAX_IMMIGRATION / 2 * (1 + swing), MAX_EMIGRATION / 2 * (1 - swing)


def species_probabilities(most: int) -> Floats:
    """How likely each number of species from 0 to `most` is, once migration has settled."""
    immigration, emigration = migration_rates(most)
    odds = np.cumprod(np.r_[1, immigration[:-1] / emigration[1:]])
    shares: Floats = odds / odds.sum()
    return shares


def minimise(
    cost: Callable[[Floats], float],
    start: Floats,
    bounds: tuple[Floats, Floats],
    rng: np.random.Generator,
    generations: int = GENERATIONS,
) -> Floats:
    """The best habitat found within `bounds`. `start` is one of the first, so the answer is never worse."""
    immigration, emigration = (rates[::-1] for rates in migration_rates(HABITATS - 1))  # the best comes first
    likelihood = species_probabilities(HABITATS - 1)[::-1]
    mutation = MAX_MUTATION * (1 - likelihood / likelihood.max())
    shape = (HABITATS - ELITE, len(start))
    habitats = np.vstack([start, rng.uniform(*bounds, (HABITATS - 1, len(start)))])
    costs = np.array([cost(habitat) for habitat in habitats])
    for _ in range(generations):
        order = np.argsort(costs, kind="stable")
        habitats, costs = habitats[order], costs[order]
        arrivals = np.take_along_axis(habitats, rng.choice(HABITATS, shape, p=emigration / emigration.sum()), axis=0)
        changed = np.where(rng.random(shape) < immigration[ELITE:, None], arrivals, habitats[ELITE:])
        changed = np.where(rng.random(shape) < mutation[ELITE:, None], rng.uniform(*bounds, shape), changed)
        for place in ELITE + np.flatnonzero((changed != habitats[ELITE:]).any(axis=1)):
            habitats[place] = changed[place - ELITE]
            costs[place] = cost(habitats[place])
    best: Floats = habitats[np.argsort(costs, kind="stable")[0]]
    return best
