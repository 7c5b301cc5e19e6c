import numpy as np
import pytest

from phasecast_trainer.algorithms.levenberg import fine_tune
from phasecast_trainer.algorithms.network import random_network
from phasecast_trainer.algorithms.rbm import Rbm, cd1_step, pretrain, pretrain_rectified, train_rbm
from phasecast_trainer.embedding.vectors import delay_vectors
from tests.support.signals import mackey_glass


@pytest.mark.parametrize("copies", [1, 3])
def test_one_step_has_the_known_answer(copies):
    rbm = Rbm(np.array([[0.5, -0.5], [0.25, 0.75], [-1, 0.5]]), np.array([0, 0.1, -0.1]), np.array([0.2, -0.2]))
    first_on_second_off = np.tile([0.0, 0.999], (copies, 1))
    after = cd1_step(rbm, np.tile([1.0, 0, 1], (copies, 1)), first_on_second_off, rate=0.8)
    expected = [[0.051682, 0.130597], [-0.352348, -0.301168], [0.275553, 0.321950]]
    np.testing.assert_allclose((after.weights - rbm.weights) / 0.8, expected, atol=1e-6)
    v1 = 1 / (1 + np.exp(-np.array([0.5, 0.35, -1.1])))
    np.testing.assert_allclose((after.visible_bias - rbm.visible_bias) / 0.8, [1, 0, 1] - v1)
    p0, p1 = rbm.hidden(np.array([[1, 0, 1], v1]))
    np.testing.assert_allclose((after.hidden_bias - rbm.hidden_bias) / 0.8, p0 - p1)


def test_a_machine_learns_to_reconstruct_its_patterns():
    rng = np.random.default_rng(0)
    x = np.tile([[1.0, 1, 0, 0], [0, 0, 1, 1]], (200, 1))
    rbm = train_rbm(Rbm(rng.normal(0, 0.1, (4, 3)), np.zeros(4), np.zeros(3)), x, rng, epochs=100, rate=0.8)
    assert np.abs(rbm.visible(rbm.hidden(x)) - x).max() < 0.1


def test_a_deep_stack_stays_alive_and_trains_at_once():
    series = mackey_glass(700)
    vectors = delay_vectors((series - series.min()) / np.ptp(series), 2, 6)
    x, y = vectors[:, :-1], vectors[:, -1]
    network = pretrain(x[:500], (25, 15, 20, 15), 1, np.random.default_rng(0))
    assert network.widths == (5, 25, 15, 20, 15, 1)
    assert min(layer.std(axis=0).min() for layer in network.layer_inputs(x)) > 0.05

    tuned = fine_tune(network, x[:500], y[:500], lambda n: np.abs(n.predict(x)[:, 0] - y)[500:].mean(), iterations=10)
    assert tuned.error < 0.25 * np.abs(x[:, -1] - y)[500:].mean()


def test_the_seed_decides_the_result():
    x = np.random.default_rng(0).random((300, 3))
    a, b, c = (pretrain(x, (4, 3), 2, np.random.default_rng(seed), epochs=3).parameters() for seed in (1, 1, 2))
    assert np.array_equal(a, b)
    assert not np.array_equal(a, c)


@pytest.mark.parametrize("rows", [1, 50])
def test_constant_input_gives_modest_weights(rows):
    assert np.abs(pretrain(np.full((rows, 3), 0.3), (4, 4), 1, np.random.default_rng(0)).parameters()).max() < 50


def test_unscaled_input_is_refused():
    with pytest.raises(ValueError, match=r"scaled to \[0, 1\]"):
        pretrain(np.full((5, 2), 230.0), (3,), 1, np.random.default_rng(0))


def test_rectified_pretraining_turns_the_weights_towards_the_data():
    rng = np.random.default_rng(0)
    direction = np.ones(8) / np.sqrt(8)
    x = (rng.normal(size=(2000, 1)) * 3 * direction).astype(np.float32)
    network = random_network((8, 6, 1), "rectified", rng)

    def alignment():
        return np.square(direction @ network.weights[0]).sum() / np.square(network.weights[0]).sum()

    before = alignment()
    pretrain_rectified(network, x, rng)
    assert alignment() > 2 * before
