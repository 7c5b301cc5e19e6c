"""The candidates. Each learns from standardised rows, and gives a change in units of the linear model's error."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

from phasecast_edge.arrays import Floats, Ints
from phasecast_trainer.algorithms.adam import BATCH, train_adam
from phasecast_trainer.algorithms.least_absolute import fit_least_absolute
from phasecast_trainer.algorithms.network import Network, random_network
from phasecast_trainer.algorithms.rbf import place_centres
from phasecast_trainer.algorithms.rbm import pretrain_rectified
from phasecast_trainer.auto.columns import CONDITIONS, CONTEXT, DEPARTURE, HOUR_WAVES, WAVES, Columns
from phasecast_trainer.auto.linear_model import FROM_LINEAR, Standardised
from phasecast_trainer.tracing.blocks import affine, as_product
from phasecast_trainer.tracing.operators import network_terms, run_trees, softmax
from phasecast_trainer.tracing.trees import graded

HIDDEN, NETWORKS_A_VIEW = (48, 24), 2
RBF_UNITS, RBF_ROWS = 12, 60_000
TREES, LEAVES, TREE_ROWS = 160, 24, 80_000
_HEAD_START = 0.5
"""The share of the linear forecast that the DBN and the trees start from. With all of it they would inherit its
mistakes, and with none they could not follow a load that has outgrown the training range."""


class Examples(NamedTuple):
    """Rows, the change `[n, 1]` after each, and how much each matters `[n, 1]`.

    They are shuffled with the more important ones tending to the front, so the first so many make a sample.
    """

    standardised: Standardised
    change: Floats
    importance: Floats
    columns: Columns

    def first(self, count: int) -> "Examples":
        standardised = Standardised(*(part[:count] for part in self.standardised))
        return Examples(standardised, self.change[:count], self.importance[:count], self.columns)


class Candidate(NamedTuple):
    """So much of the `linear` forecast, plus `gain` times the sum of all columns of its `terms`, each `[n, any]`."""

    linear: float
    terms: Callable[[Standardised], list[Floats]] = lambda _: []
    gain: float = 1.0


def blended(standardised: Standardised, shares: Iterable[tuple[Candidate, float]]) -> Floats:
    """`[n, 1]`: the weighted sum of some candidates' changes."""
    parts, weights = [standardised.linear], [0.0]
    for candidate, share in shares:
        weights[0] += share * candidate.linear
        for term in candidate.terms(standardised):
            parts.append(term)
            weights += [share * candidate.gain] * term.shape[1]
    change: Floats = np.concatenate(parts, axis=1) @ np.array(weights)[:, None]
    return change


def fit_persistence(examples: Examples, rng: np.random.Generator) -> Candidate:
    return Candidate(0)


def fit_linear(examples: Examples, rng: np.random.Generator) -> Candidate:
    return Candidate(1)


def fit_dbn(examples: Examples, rng: np.random.Generator) -> Candidate:
    """The mean of a few deep belief networks, half of them on each view."""
    (linear, *views), change, importance, columns = examples
    target = change - _HEAD_START * linear
    networks = [_fit_network(rows, columns, target, importance, rng) for rows in views * NETWORKS_A_VIEW]
    return Candidate(_HEAD_START, lambda standardised: network_terms(networks, standardised[1:]), 1 / len(networks))


def _fit_network(
    rows: Floats, columns: Columns, target: Floats, importance: Floats, rng: np.random.Generator
) -> Network:
    """Pre-trained as RBMs, and fine-tuned on the absolute error."""
    # Each example is shown a little larger or smaller than it was, as the same day would be in another season.
    size = rng.lognormal(0, 0.25, target.shape).astype(np.float32)
    rows, target = rows.copy(), target * size
    rows[:, columns.without(*CONTEXT)] *= size
    noise = np.full(rows.shape[1], 0.5)
    noise[columns.find("linear")], noise[columns.find(*CONDITIONS)] = 0.1, 0.25

    def slope(batch: Ints, outputs: Floats) -> Floats:
        return np.clip(10 * (outputs - target[batch]), -1, 1) * importance[batch]

    network = random_network((len(columns), *HIDDEN, 1), "rectified", rng)
    pretrain_rectified(network, rows, rng)
    steps = int(np.clip(3 * len(rows) // BATCH, 300, 2000))
    train_adam(network, rows, slope, rng, steps=steps, noise=noise, decay=0.8)
    return network


def fit_rbf(examples: Examples, rng: np.random.Generator) -> Candidate:
    """A normalised RBF network over time of day and volatility, whose units each hold a small linear model.

    It learns such things as that a gap from the usual curve lasts through a night but ends at sunset.
    """
    (linear, rows, _), change, _, columns = examples.first(RBF_ROWS)
    place, stretch = columns.find(*HOUR_WAVES, "volatility"), np.array([1, 1, 0.6])
    slopes = columns.find(*FROM_LINEAR, *DEPARTURE)
    centres = place_centres(rows[:4000, place] * stretch, RBF_UNITS, rng)

    def closeness(rows: Floats) -> Floats:
        # -|x - c|^2 without -|x|^2, which all units have and the normalising divides out
        return affine(rows[:, place], 2 * (centres * stretch).T, -np.square(centres).sum(axis=1))

    def shares(rows: Floats) -> Floats:
        return softmax(as_product(closeness, rows))

    def terms(rows: Floats) -> Floats:
        return affine(rows[:, slopes], np.eye(len(slopes), len(slopes) + 1), np.eye(len(slopes) + 1)[-1])

    design = (shares(rows)[:, :, None] * terms(rows)[:, None, :]).reshape(len(rows), -1)
    weights = fit_least_absolute(design, (change - linear)[:, 0], 0.15).reshape(len(centres), -1)
    return Candidate(
        1, lambda standardised: [shares(standardised.rows) @ weights * as_product(terms, standardised.rows)]
    )


def fit_trees(examples: Examples, rng: np.random.Generator) -> Candidate:
    """Boosted trees on the absolute error."""
    (linear, _, rows), change, _, columns = examples.first(TREE_ROWS)
    trees = HistGradientBoostingRegressor(
        loss="absolute_error",
        learning_rate=0.05,
        max_iter=int(np.clip(len(rows) // 50, 40, TREES)),
        max_leaf_nodes=LEAVES,
        min_samples_leaf=int(np.clip(len(rows) // 400, 20, None)),
        max_features=0.2,
        early_stopping=False,
        random_state=int(rng.integers(2**31)),
    )
    read = columns.without(*WAVES)  # trees tell the time without overtones
    trees.fit(graded(rows[:, read]), (change - _HEAD_START * linear)[:, 0])
    return Candidate(_HEAD_START, lambda standardised: [run_trees(trees, standardised.contrasts, read)])


CANDIDATES: dict[str, Callable[[Examples, np.random.Generator], Candidate]] = {
    "linear": fit_linear,
    "DBN": fit_dbn,
    "RBF": fit_rbf,
    "trees": fit_trees,
    "persistence": fit_persistence,
}
