import numpy as np
import pytest

from phasecast_trainer.algorithms.network import ACTIVATIONS, Network, random_network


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


@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_gradients_match_finite_differences(activation):
    rng = np.random.default_rng(0)
    start = random_network((3, 5, 4, 2), activation, rng)
    network = Network(
        tuple(w.astype(float) for w in start.weights), tuple(b + rng.normal(size=1) for b in start.biases), activation
    )
    x = rng.normal(size=(20, 3))
    derivative = network.gradient(x, lambda outputs: outputs)
    gradients = [*derivative.weights, *derivative.biases]
    for values, gradient in zip([*network.weights, *network.biases], gradients, strict=True):
        for place in np.ndindex(values.shape):
            losses = []
            for step in (1e-6, -2e-6):
                values[place] += step
                losses.append(np.square(network.predict(x)).sum() / 40)
            values[place] += 1e-6
            assert gradient[place] == pytest.approx((losses[0] - losses[1]) / 2e-6, abs=1e-6)


def test_an_empty_layer_is_refused():
    with pytest.raises(ValueError, match="a unit in every layer"):
        random_network((3, 0, 1), "tanh", np.random.default_rng(0))
