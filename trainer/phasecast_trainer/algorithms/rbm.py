"""Pre-training a deep belief network: a stack of restricted Boltzmann machines (RBMs)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.algorithms.network import Network, random_network, sigmoid
from phasecast_trainer.algorithms.sampling import spread_indices

MAX_ROWS = 1024
BATCH_ROWS = 256
SPREAD = 0.5
DEAD = 1e-9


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
    """Stack RBMs on `x[n, inputs]` in [0, 1], and put an untrained linear layer on top.

    Each machine learns from the hidden probabilities of the one below, on at most 1024 rows spread over `x`.
    Unlike in the paper, each layer is rescaled before the next learns from it. Delayed readings vary little
    beside the binary noise of CD-1, so a plain stack fades: its fourth layer is all but constant, and
    fine-tuning spends its first ten or more iterations undoing that.
    """
    if x.ndim != 2 or len(x) == 0 or not (np.abs(x - 0.5) <= 0.5 + 1e-6).all():
        raise ValueError("pre-training needs at least one row of inputs, all scaled to [0, 1]")
    start = random_network((x.shape[1], *hidden_widths, outputs), "sigmoid", rng)
    below = x[spread_indices(len(x), MAX_ROWS)]
    weights, biases = list(start.weights), list(start.biases)
    for layer in range(len(hidden_widths)):
        rbm = Rbm(weights[layer], np.zeros(below.shape[1]), biases[layer])
        rbm = _rescaled(train_rbm(rbm, below, rng, epochs=epochs, rate=rate), below)
        weights[layer], biases[layer] = rbm.weights, rbm.hidden_bias
        below = rbm.hidden(below)
    return Network(tuple(weights), tuple(biases), "sigmoid")


def _rescaled(rbm: Rbm, x: Floats) -> Rbm:
    """Keep the direction each unit learned, and spread its sums over the steep middle of the sigmoid."""
    sums = x @ rbm.weights
    deviation = sums.std(axis=0)
    gain = SPREAD / np.where(deviation > DEAD, deviation, SPREAD)
    return Rbm(rbm.weights * gain, rbm.visible_bias, -sums.mean(axis=0) * gain)
