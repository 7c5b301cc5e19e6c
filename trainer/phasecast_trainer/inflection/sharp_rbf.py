"""The sharp degree series forecast by a Gaussian RBF network (Niu et al., 2015)."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.spec import KINDS, Inflection
from phasecast_edge.core.sharp_degree import sharp_degree, signed_sharpness
from phasecast_trainer.algorithms.logistic import fit_logistic
from phasecast_trainer.algorithms.rbf import RbfNetwork, fit_rbf
from phasecast_trainer.inflection.events import Events
from phasecast_trainer.model_base.interface import Alerting, PhaseSpace, Reads, Window
from phasecast_trainer.model_base.phase_space import space_by_information
from phasecast_trainer.model_base.task import Task
from phasecast_trainer.tracing.blocks import affine, run_rbf, sigmoid

UNITS, ROWS_PER_UNIT, MAX_ROWS = 48, 30, 16_000


@dataclass(frozen=True)
class SharpVector:
    """The delay vector of the sharp degree series, computed from lags of the load.

    A sharp degree needs the load for an arm and a half-window after it, so the newest one is that old.
    """

    rule: Inflection
    space: PhaseSpace

    @property
    def lags(self) -> Ints:
        """`[3, dimension, window]`: the smoothing windows an arm before each point, at it, and an arm after."""
        arms = self.rule.arm * np.array([2, 1, 0])
        lags: Ints = arms[:, None, None] + self.space.lags[:, None] + np.arange(2 * self.rule.smoothing + 1)
        return lags

    def of(self, window: Window) -> Floats:
        smooth = window.change(np.concatenate(self.lags)).mean(axis=2)
        before, at, after = np.hsplit(np.eye(smooth.shape[1]) / self.rule.known_scale, 3)
        return signed_sharpness(smooth @ (at - before), smooth @ (after - at))


@dataclass(frozen=True)
class SharpRbf:
    """One output for each lead, so the delay is crossed in one step where the paper iterates."""

    vector: SharpVector
    network: RbfNetwork
    basis: str

    @classmethod
    def fit(cls, task: Task, rule: Inflection, stop: int) -> "SharpRbf":
        """On the slots before `stop`."""
        sharp = sharp_degree(task.filled[:stop], rule)
        space, basis = space_by_information(sharp[task.measured[0] :], task.day // 4)
        vector = SharpVector(rule, space)
        reads = Reads.of(vector.lags)
        origins = task.origins(reads.span, stop, MAX_ROWS)
        future = sharp.take(origins[:, None] + np.array(rule.leads), mode="clip")
        units = int(np.clip(len(origins) // ROWS_PER_UNIT, 2, UNITS))
        return cls(vector, fit_rbf(vector.of(task.window(reads, origins)), future, units, task.rng("sharp")), basis)

    @property
    def reads(self) -> Reads:
        return Reads.of(self.vector.lags)

    def predict(self, window: Window) -> Floats:
        """`[batch, lead]`: the signed sharp degree."""
        return run_rbf(self.network, self.vector.of(window))

    def describe(self) -> str:
        space, units = self.vector.space, len(self.network.centres)
        return f"sharp degree RBF with {units} units, delay {space.delay}, dimension {space.dimension} ({self.basis})"


@dataclass(frozen=True)
class SharpDetector:
    """The forecast sharp degree at each lead, turned into a probability for each kind."""

    rbf: SharpRbf
    weights: Floats
    bias: Floats

    @property
    def reads(self) -> Reads:
        return self.rbf.reads

    def scores(self, window: Window, forecast: Floats) -> Floats:
        odds = affine(self.rbf.predict(window), self.weights, self.bias)
        return sigmoid(odds).reshape(-1, len(self.weights), len(KINDS))


def fit_sharp_alerting(task: Task, events: Events) -> Alerting:
    """The network is fitted before the hold-out, and its probabilities are calibrated on it."""
    rbf = SharpRbf.fit(task, events.rule, task.split)
    window = task.window(rbf.reads, task.holdout)
    sharp, (labels, known) = rbf.predict(window), events.labels(task.holdout)
    leads = np.eye(sharp.shape[1])
    fits = [fit_logistic(sharp[known].reshape(-1, 1), labels[known, :, kind].ravel()) for kind in range(len(KINDS))]
    slopes, biases = np.array([(slope[0], bias) for slope, bias in fits]).T
    detector = SharpDetector(rbf, np.kron(leads, slopes), np.tile(biases, len(leads)))
    return Alerting(detector, detector.scores(window, sharp), rbf.describe())
