"""Pre-training a deep belief network: a stack of restricted Boltzmann machines (RBMs)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.learning.network import Network, random_network, sigmoid
from phasecast_trainer.learning.sampling import spread_indices

MAX_ROWS = 2048
BATCH_ROWS = 256


@dataclass(frozen=True)
class Rbm:
    """One machine, with `weights` of shape `[visible, hidden]`."""

    weights: Floats
    visible_bias: Floats
    hidden_bias: Floats

    def hidden(self, visible: Floats) -> Floats:
        """The probability that each hidden unit is on."""
        return sigmoid(visible @ self.weights + self.hidden_bias)

    def visible(self, hidden: Floats) -> Floats:
        """The input that these hidden states reconstruct."""
        return sigmoid(hidden @ self.weights.T + self.visible_bias)


def cd1_step(rbm: Rbm, v0: Floats, draws: Floats, rate: float) -> Rbm:
    """One step of contrastive divergence on the batch `v0[n, visible]`.

    The machine moves towards the data and away from its own reconstruction of it. `draws[n, hidden]`
    are uniform in [0, 1): a hidden unit is on where its draw is below its probability.
    """
    p0 = rbm.hidden(v0)
    v1 = rbm.visible((draws < p0).astype(p0.dtype))
    p1 = rbm.hidden(v1)
    step = rate / len(v0)
    return Rbm(
        rbm.weights + step * (v0.T @ p0 - v1.T @ p1),
        rbm.visible_bias + step * (v0 - v1).sum(axis=0),
        rbm.hidden_bias + step * (p0 - p1).sum(axis=0),
    )


def train_rbm(rbm: Rbm, x: Floats, rng: np.random.Generator, *, epochs: int, rate: float) -> Rbm:
    """Run CD-1 over `x[n, visible]` in shuffled mini-batches."""
    for _ in range(epochs):
        shuffled = x[rng.permutation(len(x))]
        for batch in np.array_split(shuffled, -(-len(x) // BATCH_ROWS)):
            rbm = cd1_step(rbm, batch, rng.random((len(batch), len(rbm.hidden_bias))), rate)
    return rbm


def pretrain(
    x: Floats,
    hidden_widths: Sequence[int],
    outputs: int,
    rng: np.random.Generator,
    *,
    epochs: int = 100,
    rate: float = 0.8,
) -> Network:
    """Stack RBMs on `x[n, inputs]` in [0, 1], and put an untrained linear layer on top."""
    start = random_network((x.shape[1], *hidden_widths, outputs), "sigmoid", rng)
    below = x[spread_indices(len(x), MAX_ROWS)]
    weights, biases = list(start.weights), list(start.biases)
    for layer in range(len(hidden_widths)):
        rbm = Rbm(weights[layer], np.zeros(below.shape[1]), biases[layer])
        rbm = train_rbm(rbm, below, rng, epochs=epochs, rate=rate)
        weights[layer], biases[layer] = rbm.weights, rbm.hidden_bias
        below = rbm.hidden(below)
    return Network(tuple(weights), tuple(biases), "sigmoid")
