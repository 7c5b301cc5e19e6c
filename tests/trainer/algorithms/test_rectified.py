import numpy as np
import pytest

from phasecast_trainer.algorithms.least_absolute import fit_least_absolute
from phasecast_trainer.algorithms.rectified import Rectified, pretrain_rectified, random_rectified, train_rectified
from phasecast_trainer.tracing.operators import run_rectified


def test_gradients_match_finite_differences():
    rng = np.random.default_rng(0)
    start = random_rectified((3, 5, 4, 2), rng)
    network = Rectified(
        tuple(w.astype(float) for w in start.weights), tuple(b + rng.normal(size=1) for b in start.biases)
    )
    x = rng.normal(size=(20, 3))
    gradients = network.gradients(x, lambda outputs, _: outputs, np.arange(20))
    for values, gradient in zip([*network.weights, *network.biases], gradients, strict=True):
        for place in np.ndindex(values.shape):
            losses = []
            for step in (1e-6, -2e-6):
                values[place] += step
                losses.append(np.square(run_rectified(network, x)).sum() / 40)
            values[place] += 1e-6
            assert gradient[place] == pytest.approx((losses[0] - losses[1]) / 2e-6, abs=1e-6)


def test_pretraining_turns_the_weights_towards_the_data():
    rng = np.random.default_rng(0)
    direction = np.ones(8) / np.sqrt(8)
    x = (rng.normal(size=(2000, 1)) * 3 * direction).astype(np.float32)
    network = random_rectified((8, 6, 1), rng)

    def alignment():
        return np.square(direction @ network.weights[0]).sum() / np.square(network.weights[0]).sum()

    before = alignment()
    pretrain_rectified(network, x, rng)
    assert alignment() > 2 * before


def test_training_learns_a_bend():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2000, 2)).astype(np.float32)
    y, network = np.abs(x[:, :1]), random_rectified((2, 16, 1), rng)
    train_rectified(network, x, lambda outputs, rows: outputs - y[rows], rng, steps=800, noise=np.zeros(2), decay=0)
    assert np.abs(run_rectified(network, x) - y).mean() < 0.05


def test_least_absolute_ignores_spikes_missing_targets_and_empty_columns():
    rng = np.random.default_rng(0)
    x = np.c_[rng.normal(size=(2000, 2)), np.zeros(2000)]
    y = x @ [2, -1, 0] + 40 * x[:, 0] * (rng.random(2000) < 0.03)
    y[::10] = np.nan
    np.testing.assert_allclose(fit_least_absolute(x, y, 1e-6), [2, -1, 0], atol=0.03)
