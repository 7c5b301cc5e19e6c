from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasecast_trainer.algorithms.levenberg import BLOCK_ROWS, descend, fine_tune, jacobian, normal_equations
from phasecast_trainer.algorithms.network import random_network


def problem(widths=(2, 6, 1), activation="tanh", rows=200, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, (rows, widths[0]))
    return random_network(widths, activation, rng), x, np.sin(2 * x[:, 0]) * x[:, -1]


def mean_square(network, x, y):
    return np.mean((network.predict(x)[:, 0] - y) ** 2)


@pytest.mark.parametrize("activation", ["sigmoid", "tanh"])
@given(widths=st.lists(st.integers(1, 4), min_size=1, max_size=5), seed=st.integers(0, 999))
def test_jacobian_equals_finite_differences(activation, widths, seed):
    network, x, _ = problem((*widths, 1), activation, rows=7, seed=seed)
    at, moved = network.parameters(), network.with_parameters
    differences = [moved(at + h).predict(x) - moved(at - h).predict(x) for h in 1e-6 * np.eye(len(at))]
    np.testing.assert_allclose(jacobian(network, x), np.hstack(differences) / 2e-6, atol=1e-6, rtol=1e-5)


def test_blocks_add_up_to_the_whole():
    network, x, y = problem(rows=2 * BLOCK_ROWS + 5)
    whole = jacobian(network, x).astype(float)
    curvature, gradient = normal_equations(network, x, y)
    np.testing.assert_allclose(np.tril(curvature), np.tril(whole.T @ whole), atol=1e-5 * len(x))
    np.testing.assert_allclose(gradient, whole.T @ (network.predict(x)[:, 0] - y), atol=1e-5 * len(x))


def test_damping_starts_at_a_thousandth_and_falls_by_four():
    network, x, y = problem(widths=(2, 1), rows=3)
    design, expected = np.c_[x, np.ones(3)], network.parameters()
    for damping, stepped in zip([1e-3, 2.5e-4], descend(network, x, y), strict=False):
        expected = expected - np.linalg.solve(
            design.T @ design + damping * np.eye(3), design.T @ (design @ expected - y)
        )
        np.testing.assert_allclose(stepped.parameters(), expected, atol=1e-5)
    np.testing.assert_allclose(stepped.parameters(), expected, atol=1e-7)


@pytest.mark.parametrize("activation", ["sigmoid", "tanh"])
def test_every_iteration_lowers_the_error_until_it_is_tiny(activation):
    network, x, y = problem((2, 8, 4, 1), activation)
    errors = [mean_square(n, x, y) for n in islice(descend(network, x, y), 100)]
    assert (np.diff(errors) < 0).all()
    assert errors[-1] < 1e-4 * y.var()


@pytest.mark.parametrize(
    ("errors", "best", "iterations"),
    [([5, 4, 6, 3, 7, 3, 7, 1], 3, 6), ([1, 2, 2, 2, 0], 0, 3), ([np.nan, 2, np.nan, np.inf, 3, 0], 1, 4)],
)
def test_early_stopping_returns_the_best_network(errors, best, iterations):
    seen = []

    def scripted(network):
        seen.append(network)
        return errors[len(seen) - 1]

    tuned = fine_tune(*problem(), scripted, patience=3)
    assert tuned.network is seen[best]
    assert (tuned.error, tuned.iterations) == (errors[best], iterations)


def test_training_ends_by_itself_on_constant_data():
    network, x, y = problem()[0], np.full((50, 2), 0.5), np.full(50, 0.5)
    tuned = fine_tune(network, x, y, lambda n: mean_square(n, x, y), patience=150)
    assert tuned.error < 1e-20
    assert tuned.iterations < 150


def test_a_column_of_targets_is_refused():
    network, x, y = problem()
    with pytest.raises(ValueError, match="one target a row"):
        fine_tune(network, x, y[:, None], lambda _: 0.0)
