"""What the load did in the test span, and how published forecasts and alerts measure up to it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.past import Past
from phasecast_edge.bundle.spec import KINDS
from phasecast_edge.core.scale import Scale
from phasecast_edge.core.sharp_degree import certain_after, inflection_points
from phasecast_edge.grid import DAY, HOUR
from phasecast_edge.local_time import utc_offsets
from phasecast_trainer.backtesting.published import Published
from phasecast_trainer.evaluation.alert_scores import AlertScores, Event, Raised, score_alerts
from phasecast_trainer.evaluation.metrics import Scores, naive_error, score_forecasts
from phasecast_trainer.history.history import History
from phasecast_trainer.inflection.events import decidable


@dataclass(frozen=True)
class Truth:
    """The test span starts at position `split`. `rows` are the scored origins, counted from the slot before it."""

    history: History
    split: int
    horizon: int
    rows: Ints

    @property
    def origins(self) -> Ints:
        return self.rows + (self.split - 1)

    @cached_property
    def targets(self) -> Ints:
        return self.origins[:, None] + np.arange(1, self.horizon + 1)

    @cached_property
    def actual(self) -> Floats:
        return self.history.load[self.targets]

    @cached_property
    def persistence(self) -> Floats:
        return np.broadcast_to(self.history.load[self.origins, None], self.actual.shape)

    @cached_property
    def scale(self) -> float:
        return naive_error(self.history.load[: self.split])

    @cached_property
    def days(self) -> dict[str, Ints]:
        """The flat indices of the measured points that fall on each local day. A slot ending at midnight closes one."""
        points, clock = self._on_local_clock
        days = clock // DAY
        return {str(np.datetime64(day, "D")): points[days == day] for day in np.unique(days).tolist()}

    @cached_property
    def hours(self) -> dict[int, Ints]:
        """The same for each hour of the local day."""
        points, clock = self._on_local_clock
        hours = clock % DAY // HOUR
        return {hour: points[hours == hour] for hour in np.unique(hours).tolist()}

    @cached_property
    def peak(self) -> float:
        """The size of the largest load that a gateway took in the test span, in either direction."""
        last = self.actual[-1][~np.isnan(self.actual[-1])]
        return float(np.abs([*self.history.load[self.origins], *last]).max())

    @cached_property
    def _on_local_clock(self) -> tuple[Ints, Ints]:
        points = np.flatnonzero(~np.isnan(self.actual))
        times = self.history.times[self.targets.ravel()[points]] - 1
        return points, times + utc_offsets(times, self.history.timezone)

    def score(self, published: Published) -> tuple[Scores, list[Scores], dict[str, Scores]]:
        """Overall, for each step, and for each day."""
        arrays = np.concatenate([[self.actual, self.persistence], published.curves[:, self.rows]]).reshape(5, -1)

        def over(points: Ints | slice) -> Scores:
            chosen = arrays[:, points]
            return score_forecasts(chosen[0], chosen[2:], chosen[1], self.scale)

        steps = [over(slice(step, None, self.horizon)) for step in range(self.horizon)]
        return over(slice(None)), steps, {day: over(points) for day, points in self.days.items()}

    def judge(self, alerts: list[Raised], bundle: Bundle) -> AlertScores:
        """By the bundle's rule for an inflection, away from the span's ends and from gaps, where nobody can tell."""
        history, scale = self.history, Scale(bundle.spec)
        if not bundle.spec.training:
            scale.learn(history.end, history.load)
        rule = scale.inflection
        load = Past(history.start, history.interval, history.load, scale.profile).read(np.arange(len(history.load)))
        certain = certain_after(rule)
        known = decidable(history.load, rule)
        known[: self.split + certain + rule.notice] = known[-1 - certain - rule.notice :] = False
        slots, kinds = np.nonzero(inflection_points(load, rule) & known[:, None])
        events = [Event(KINDS[kind], time) for kind, time in zip(kinds, history.times[slots].tolist(), strict=True)]
        judged = set(history.times[known].tolist())
        return score_alerts([alert for alert in alerts if alert.expected in judged], events)
