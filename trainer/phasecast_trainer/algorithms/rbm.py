"""Pre-training a deep belief network: a stack of restricted Boltzmann machines (RBMs).

Sigmoid networks get the papers' binary machines, and rectified networks machines with real-valued units. Both learn
by one step of contrastive divergence (CD-1).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.algorithms.network import Network, random_network, rectify, sigmoid
from phasecast_trainer.algorithms.sampling import spread_indices

MAX_ROWS = 1024
BATCH_ROWS = 256
SPREAD = 0.5
DEAD = 1e-9
RECTIFIED_STEPS, RECTIFIED_RATE = 200, 0.005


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


def _divergence(v0: Floats, h0: Floats, v1: Floats, h1: Floats) -> Rbm:
    """The way to move each parameter: towards a batch of data, and away from the machine's reconstruction of it."""
    return Rbm((v0.T @ h0 - v1.T @ h1) / len(v0), (v0 - v1).mean(axis=0), (h0 - h1).mean(axis=0))


def cd1_step(rbm: Rbm, v0: Floats, draws: Floats, rate: float) -> Rbm:
    """One step of contrastive divergence on the batch `v0[n, visible]`.

    `draws[n, hidden]` are uniform in [0, 1): a hidden unit is on where its draw is below its probability.
    """
    p0 = rbm.hidden(v0)
    v1 = rbm.visible((draws < p0).astype(p0.dtype))
    move = _divergence(v0, p0, v1, rbm.hidden(v1))
    return Rbm(
        rbm.weights + rate * move.weights,
        rbm.visible_bias + rate * move.visible_bias,
        rbm.hidden_bias + rate * move.hidden_bias,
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


def pretrain_rectified(network: Network, x: Floats, rng: np.random.Generator) -> None:
    """Make each hidden layer of a rectified network, in place, an RBM of the one below.

    The machines have Gaussian visible units, which suit standardised inputs, and noisy rectified hidden units.
    """
    for layer, (weights, bias) in enumerate(zip(network.weights[:-1], network.biases[:-1], strict=True)):
        visible_bias = np.zeros(len(weights), np.float32)
        for _ in range(RECTIFIED_STEPS):
            v0 = network.layer_inputs(x[rng.integers(len(x), size=BATCH_ROWS)])[layer]
            drive = v0 @ weights + bias
            sampled = rectify(drive + np.sqrt(sigmoid(drive)) * rng.standard_normal(drive.shape, np.float32))
            v1 = sampled @ weights.T + visible_bias
            move = _divergence(v0, rectify(drive), v1, rectify(v1 @ weights + bias))
            # Rectified units are unbounded, so the steps must be bounded instead.
            weights += RECTIFIED_RATE * np.clip(move.weights, -1, 1)
            bias += RECTIFIED_RATE * np.clip(move.hidden_bias, -1, 1)
            visible_bias += RECTIFIED_RATE * np.clip(move.visible_bias, -1, 1)


def _rescaled(rbm: Rbm, x: Floats) -> Rbm:
    """Keep the direction each unit learned, and spread its sums over the steep middle of the sigmoid."""
    sums = x @ rbm.weights
    deviation = sums.std(axis=0)
    gain = SPREAD / np.where(deviation > DEAD, deviation, SPREAD)
    return Rbm(rbm.weights * gain, rbm.visible_bias, -sums.mean(axis=0) * gain)
