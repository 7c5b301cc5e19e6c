from itertools import islice

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from phasecast_trainer.algorithms.backprop import backpropagate, gradient
from phasecast_trainer.algorithms.network import random_network

X = np.random.default_rng(0).random((256, 2))
Y = np.sin(3 * X[:, 0]) - X[:, 1]


def loss(network):
    return np.square(network.predict(X)[:, 0] - Y).mean() / 2


@pytest.mark.parametrize("activation", ["sigmoid", "tanh"])
def test_the_gradient_matches_finite_differences(activation):
    network = random_network((2, 4, 3, 1), activation, np.random.default_rng(0))
    expected = approx_fprime(network.parameters(), lambda values: loss(network.with_parameters(values)))
    np.testing.assert_allclose(gradient(network, X, Y), expected, atol=1e-6)


def test_it_learns_and_leaves_earlier_networks_as_they_were():
    rng = np.random.default_rng(0)
    networks = list(islice(backpropagate(random_network((2, 8, 1), "tanh", rng), X, Y, rng=rng), 600))
    assert loss(networks[-1]) < loss(networks[0]) / 10
