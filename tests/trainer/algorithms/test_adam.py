import numpy as np

from phasecast_trainer.algorithms.adam import train_adam
from phasecast_trainer.algorithms.network import random_network


def test_training_learns_a_bend():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2000, 2)).astype(np.float32)
    y, network = np.abs(x[:, :1]), random_network((2, 16, 1), "rectified", rng)
    train_adam(network, x, lambda rows, outputs: outputs - y[rows], rng, steps=800, noise=np.zeros(2), decay=0)
    assert np.abs(network.predict(x) - y).mean() < 0.05
