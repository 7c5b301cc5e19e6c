"""The sharp degree RBF and the scenarios' evidence, weighed by a logistic classifier."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats, Ints, Mask
from phasecast_edge.bundle.spec import KINDS
from phasecast_trainer.algorithms.logistic import fit_logistic
from phasecast_trainer.algorithms.network import sigmoid as plain_sigmoid
from phasecast_trainer.auto.ensemble import windows
from phasecast_trainer.auto.inflection_scenarios import SOURCES, CurveGrid, Scenarios
from phasecast_trainer.auto.wide_inputs import WideInputs
from phasecast_trainer.inflection.events import Events
from phasecast_trainer.inflection.sharp_rbf import SharpRbf
from phasecast_trainer.model_base.interface import Reads, Window
from phasecast_trainer.model_base.task import Task
from phasecast_trainer.tracing.blocks import sigmoid

MAX_ORIGINS = 6000
_RBF = "the sharp degree RBF"
_SOURCE_OF = np.repeat([*SOURCES, _RBF], [*SOURCES.values(), 1])
_CLEAR_GAIN = 0.99
_PENALTY = 300.0


@dataclass(frozen=True)
class Evidence:
    scenarios: Scenarios
    rbf: SharpRbf

    @property
    def reads(self) -> Reads:
        return self.scenarios.grid.reads | self.rbf.reads

    def of(self, window: Window) -> Floats:
        """`[batch, column, lead * kind]`. A valley is a peak upside down, so both kinds share the columns."""
        sharp = self.rbf.predict(window)
        by_kind = sharp @ np.kron(np.eye(sharp.shape[1]), [1, -1])
        return np.concatenate([*self.scenarios.evidence(window), by_kind[:, None, :]], axis=1)

    def table(self, task: Task, events: Events, origins: Ints) -> tuple[Floats, Mask, Mask]:
        """A row for each origin, lead and kind; whether its alert would be confirmed; and whether that is known."""
        columns = np.concatenate([self.of(window) for window in windows(task, self.reads, origins)])
        labels, known = events.labels(origins)
        return columns.transpose(0, 2, 1).reshape(labels.size, -1), labels.ravel(), np.repeat(known, labels[0].size)


@dataclass(frozen=True)
class CombinedDetector:
    evidence: Evidence
    weights: Floats
    bias: float

    @property
    def reads(self) -> Reads:
        return self.evidence.reads

    def scores(self, window: Window, forecast: Floats) -> Floats:
        return sigmoid(self.odds(window))

    def odds(self, window: Window) -> Floats:
        odds = self.weights[None, :] @ self.evidence.of(window) + self.bias
        return odds.reshape(-1, odds.shape[2] // len(KINDS), len(KINDS))


def fit_combined_alerting(task: Task, wide: WideInputs) -> tuple[CombinedDetector, Floats, str]:
    """The detector, its chances on the hold-out from before it saw that, and a summary.

    Sources that clearly harm those chances are dropped; the rest are refitted on all the history.
    """
    task.progress("Weighing the evidence for inflections")
    events = Events.find(task)
    evidence, examples = _gather(task, wide, events, task.split)
    x, labels, known = evidence.table(task, events, task.holdout)

    def chances(sources: list[str]) -> Floats:
        weights, bias = _classifier(*examples, sources)
        return plain_sigmoid(x @ weights + bias)

    def brier(sources: list[str]) -> float:
        return float(np.square(chances(sources) - labels)[known].sum())

    kept = [*SOURCES, _RBF]
    for source in SOURCES:
        if brier(fewer := [other for other in kept if other != source]) < _CLEAR_GAIN * brier(kept):
            kept = fewer
    holdout = chances(kept).reshape(len(task.holdout), -1, len(KINDS))
    evidence, examples = _gather(task, wide, events, len(task.past.load))
    dropped = [source for source in SOURCES if source not in kept]
    summary = f"a classifier on {', '.join(kept)}" + (f" (dropped: {', '.join(dropped)})" if dropped else "")
    return CombinedDetector(evidence, *_classifier(*examples, kept)), holdout, summary


def _gather(task: Task, wide: WideInputs, events: Events, stop: int) -> tuple[Evidence, tuple[Floats, Mask]]:
    """The evidence fitted before `stop`, and its rows whose outcome was certain by then."""
    origins = task.origins(wide.days.count // 3 * task.day, stop, MAX_ORIGINS)
    scenarios = Scenarios.fit(task, CurveGrid(wide, events.rule), origins, stop)
    evidence = Evidence(scenarios, SharpRbf.fit(task, events.rule, stop))
    x, labels, known = evidence.table(task, events, origins)
    known &= np.repeat(origins + events.reach < stop, len(x) // len(origins))
    return evidence, (x[known], labels[known])


def _classifier(x: Floats, labels: Mask, sources: list[str]) -> tuple[Floats, float]:
    return fit_logistic(x * np.isin(_SOURCE_OF, sources), labels, penalty=_PENALTY)
