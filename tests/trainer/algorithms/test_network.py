import numpy as np
import pytest

from phasecast_trainer.algorithms.network import Network, random_network


@pytest.mark.parametrize(("activation", "hidden"), [("tanh", np.tanh(1)), ("sigmoid", 1 / (1 + np.exp(-1)))])
def test_the_last_layer_is_linear(activation, hidden):
    network = Network((np.array([[1.0], [-1.0]]), np.array([[10.0]])), (np.array([0.5]), np.array([3.0])), activation)
    assert network.widths == (2, 1, 1)
    assert network.predict(np.array([[1.0, 0.5]])).item() == pytest.approx(10 * hidden + 3)


def test_parameters_rebuild_the_network():
    rng = np.random.default_rng(0)
    network, other = (random_network((3, 4, 2), "sigmoid", rng) for _ in range(2))
    x = rng.random((5, 3))
    np.testing.assert_allclose(other.with_parameters(network.parameters()).predict(x), network.predict(x))


def test_an_empty_layer_is_refused():
    with pytest.raises(ValueError, match="a unit in every layer"):
        random_network((3, 0, 1), "tanh", np.random.default_rng(0))
