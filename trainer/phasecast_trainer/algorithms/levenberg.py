"""Levenberg-Marquardt training of a network with one output.

Each iteration solves (J'J + mu I) d = -J'e, where e holds the errors and J their derivatives. Small
damping mu gives a Gauss-Newton step; large damping gives a short step down the gradient.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.linalg.blas import ssyrk

from phasecast_edge.arrays import Floats
from phasecast_trainer.algorithms.network import Network

FIRST_DAMPING = 1e-3
DAMPING_FACTOR = 4.0
MIN_DAMPING = 1e-9
MAX_DAMPING = 1e10
BLOCK_ROWS = 1024
NEGLIGIBLE = 1e-9

Descent = Callable[[Network, Floats, Floats], Iterator[Network]]
"""From a network, `x` and `y` to the network after each iteration."""


@dataclass(frozen=True)
class Tuned:
    """The network with the least hold-out error, that error, and how many iterations were run in all."""

    network: Network
    error: float
    iterations: int


def fine_tune(
    network: Network,
    x: Floats,
    y: Floats,
    holdout_error: Callable[[Network], float],
    *,
    iterations: int = 150,
    patience: int = 10,
    descent: Descent | None = None,
) -> Tuned:
    """Fit `x[n, inputs]` to `y[n]` by least squares, and keep the network that `holdout_error` likes best.

    Training ends after `iterations`, after `patience` in a row with no better hold-out error, or when no
    step lowers the training error. The starting network competes too, and an error that is not finite
    counts as infinite. Inputs and targets should be of about unit size. An iteration costs rows times
    parameters squared, so the caller sets the budget by the rows it passes; memory does not grow with them.
    Another `descent` takes the place of Levenberg-Marquardt.
    """
    if network.widths[-1] != 1 or y.shape != (len(x),):
        raise ValueError(
            f"needs one output and one target a row; got widths {network.widths}, x {x.shape}, y {y.shape}"
        )
    best, least = network, _finite_or_worst(holdout_error(network))
    done = best_at = 0
    for done, candidate in enumerate(islice((descent or descend)(network, x, y), iterations), start=1):
        error = _finite_or_worst(holdout_error(candidate))
        if error < least:
            best, least, best_at = candidate, error, done
        elif done - best_at >= patience:
            break
    return Tuned(best, least, done)


def descend(network: Network, x: Floats, y: Floats) -> Iterator[Network]:
    """Yield the network after each iteration, until no step lowers its squared error."""
    damping, loss = FIRST_DAMPING, _squared_error(network, x, y)
    while True:
        curvature, gradient = normal_equations(network, x, y)
        while True:
            trial = _stepped(network, curvature, gradient, damping)
            if trial is not None and (trial_loss := _squared_error(trial, x, y)) < loss:
                break
            damping *= DAMPING_FACTOR
            if damping > MAX_DAMPING:
                return
        network, loss, damping = trial, trial_loss, max(damping / DAMPING_FACTOR, MIN_DAMPING)
        yield network


def normal_equations(network: Network, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The lower triangle of J'J, and J'e, summed over blocks of rows.

    Blocks are single precision, which halves the time. The rounding can only spoil a step, never the
    result: every step is judged by its error in double precision, and a bad one is retried with more damping.
    """
    size = network.parameters().size
    curvature, gradient = np.zeros((size, size), np.float32, order="F"), np.zeros(size)
    for rows in _blocks(len(x)):
        block = jacobian(network, x[rows])
        curvature = ssyrk(1.0, block, beta=1.0, c=curvature, trans=1, lower=1, overwrite_c=1)
        gradient += (network.predict(x[rows])[:, 0] - y[rows]).astype(np.float32) @ block
    return curvature, gradient


def jacobian(network: Network, x: Floats) -> Floats:
    """The output's derivative by each of `network.parameters()`, as float32 `[n, parameters]`."""
    inputs = network.layer_inputs(x)
    end = network.parameters().size
    transposed = np.empty((end, len(x)), np.float32)
    sensitivity: Floats = np.ones((len(x), 1))  # of the output to this layer's weighted sums
    for layer in reversed(range(len(inputs))):
        fed, by_unit = _single_columns(inputs[layer]), _single_columns(sensitivity)
        start = end - (len(fed) + 1) * len(by_unit)
        part = transposed[start:end].reshape(len(fed) + 1, len(by_unit), len(x))
        np.multiply(fed[:, None, :], by_unit, out=part[:-1])
        part[-1] = by_unit
        end = start
        if layer:
            sensitivity = sensitivity @ network.weights[layer].T * network.slope(inputs[layer])
    return transposed.T


def _single_columns(values: Floats) -> Floats:
    # Saturated units give values whose products would be subnormal, which processors handle very slowly.
    return np.ascontiguousarray(np.where(np.abs(values) < NEGLIGIBLE, 0, values).T, dtype=np.float32)


def _stepped(network: Network, curvature: Floats, gradient: Floats, damping: float) -> Network | None:
    """The network one damped step on, or None where rounding outweighs the damping."""
    damped = curvature.astype(np.float64, order="F")
    damped[np.diag_indices_from(damped)] += damping
    try:
        factor = cho_factor(damped, lower=True, overwrite_a=True, check_finite=False)
    except LinAlgError:
        return None
    return network.with_parameters(network.parameters() - cho_solve(factor, gradient, check_finite=False))


def _squared_error(network: Network, x: Floats, y: Floats) -> float:
    return sum(float(np.square(network.predict(x[rows])[:, 0] - y[rows]).sum()) for rows in _blocks(len(x)))


def _blocks(count: int) -> Iterator[slice]:
    return (slice(start, start + BLOCK_ROWS) for start in range(0, count, BLOCK_ROWS))


def _finite_or_worst(error: float) -> float:
    return float(error) if np.isfinite(error) else np.inf
