"""The inflections in a training history: what a detector learns from and is judged by."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from phasecast_edge.arrays import Floats, Ints, Mask
from phasecast_edge.bundle.spec import KINDS, Inflection
from phasecast_edge.core.inflections import TOLERANCE, due_lead
from phasecast_edge.core.sharp_degree import certain_after, inflection_points
from phasecast_edge.grid import MINUTE
from phasecast_trainer.evaluation.alert_scores import AlertScores, Event, Raised, score_alerts
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.model_base.task import Task

LEADS = (45 * MINUTE, 60 * MINUTE, 75 * MINUTE)
NOTICE = 45 * MINUTE
_THRESHOLDS = np.arange(0.1, 0.71, 0.025)
_USUAL_THRESHOLD, _PULL = 0.4, 3.0


def alert_leads(interval: int) -> tuple[int, ...]:
    return tuple(sorted({math.ceil(lead / interval) for lead in LEADS}))


def inflection_rule(options: TrainOptions, interval: int, probability: float) -> Inflection:
    """With no scale yet."""
    lengths = options.sharp_smoothing // interval, max(options.sharp_arm // interval, 1)
    notice = math.ceil(NOTICE / interval)
    return Inflection(None, options.sharp_threshold, *lengths, alert_leads(interval), notice, probability)


def decidable(load: Floats, rule: Inflection) -> Mask:
    """The slots around which enough was measured to tell whether they are inflections."""
    margin = certain_after(rule)
    known: Mask = uniform_filter1d((~np.isnan(load)).astype(float), 2 * margin + 1, mode="constant") > 0.6
    known[-margin:] = False
    return known


@dataclass(frozen=True)
class Events:
    """`points` is `[slot, kind]`, and `known` marks the decidable slots."""

    rule: Inflection
    interval: int
    points: Mask
    known: Mask

    @classmethod
    def find(cls, task: Task) -> "Events":
        """The rule's scale is in the task's units, and its probability is still to be chosen."""
        interval, load = task.interval, task.past.load
        rule = inflection_rule(task.options, interval, 0.5)
        changes = np.abs(load[rule.arm :] - load[: -rule.arm])
        rule = replace(rule, scale=float(np.nanmean(changes)) if np.nansum(changes) else 1.0)
        known = decidable(load, rule)
        return cls(rule, interval, inflection_points(task.filled, rule) & known[:, None], known)

    @property
    def reach(self) -> int:
        """Slots past an origin that its labels depend on."""
        return max(self.rule.leads) + TOLERANCE // self.interval + certain_after(self.rule)

    def labels(self, origins: Ints) -> tuple[Mask, Mask]:
        """`[origin, lead, kind]`: would an alert be confirmed? And for each origin, whether that is known."""
        near = maximum_filter1d(self.points, 2 * (TOLERANCE // self.interval) + 1, axis=0, mode="constant")
        expected = origins[:, None] + np.array(self.rule.leads)
        return near.take(expected, axis=0, mode="clip"), self.known.take(expected, mode="clip").all(axis=1)

    def score(self, origins: Ints, scores: Floats, least: float) -> AlertScores:
        """How the gateway's rule would have done with these scores at these origins."""
        alerts = []
        for index, kind in enumerate(KINDS):
            last = -math.inf
            for row in np.flatnonzero(scores[:, :, index].max(axis=1) >= least):
                origin = int(origins[row])
                due = due_lead(scores[row, :, index].tolist(), self.rule, least, origin - last)
                if due is not None:
                    last = origin + self.rule.leads[due]
                    if self.known.take(int(last), mode="clip"):
                        alerts.append(Raised(kind, origin * self.interval, last * self.interval))
        first, stop = origins[0] + self.rule.notice, origins[-1] + self.rule.notice + 1
        found = zip(*np.nonzero(self.points[first:stop]), strict=True)
        return score_alerts(alerts, [Event(KINDS[kind], (first + slot) * self.interval) for slot, kind in found])

    def tuned_rule(self, origins: Ints, scores: Floats) -> tuple[Inflection, AlertScores]:
        """The rule with the probability that gives the best F1.

        A hold-out has few events, so the F1 is smoothed, and the fewer they are the more it takes to leave the usual.
        """
        results = [self.score(origins, scores, least) for least in _THRESHOLDS]
        f1 = uniform_filter1d([result.f1 for result in results], 5, mode="nearest")
        best = int(np.argmax(f1 - np.abs(_THRESHOLDS - _USUAL_THRESHOLD) * _PULL / math.sqrt(results[0].events + 25)))
        return replace(self.rule, probability=round(float(_THRESHOLDS[best]), 3)), results[best]
