"""Inflection alerts: raised from the graph's scores, then confirmed or cancelled by what the load did."""

import numpy as np

from phasecast_edge.bundle.past import Past
from phasecast_edge.bundle.spec import KINDS, Inflection, Spec
from phasecast_edge.core.alerts import Alert, Announcer
from phasecast_edge.core.scale import Scale
from phasecast_edge.core.sharp_degree import certain_after, inflection_points
from phasecast_edge.grid import MINUTE, slot_times

TYPE = "inflection"
TOLERANCE = 30 * MINUTE
"""An inflection this close to the expected time confirms an alert."""


def due_lead(scores: list[float], rule: Inflection, least: float, since_last: float) -> int | None:
    """The index of the lead to announce for one kind, if there is one.

    `since_last` is the slots from the last alert's expected time to the origin. Two inflections of a kind are
    more than an arm apart, so anything closer is the event that was already announced.
    """
    best = max(scores)
    index = scores.index(best)
    lead = rule.leads[index]
    return index if best >= least and lead <= rule.notice and since_last + lead > rule.arm else None


def slots_needed(spec: Spec) -> int:
    """The buffer that settling an alert reads."""
    return 2 * (certain_after(spec.inflection) + TOLERANCE // spec.interval) + 1


class InflectionWatch:
    def __init__(self, spec: Spec, scale: Scale, sensitivity: float, alerts: Announcer) -> None:
        self._spec, self._scale, self._rule, self._alerts = spec, scale, spec.inflection, alerts
        self._tolerance = TOLERANCE // spec.interval
        self._wait = (self._tolerance + certain_after(self._rule)) * spec.interval
        # Sensitivity divides the odds that an alert needs.
        needed, spare = self._rule.probability * (1 - sensitivity), (1 - self._rule.probability) * sensitivity
        self._least = needed / (needed + spare) if sensitivity else np.inf

    def consider(self, origin: int, scores: list[list[float]], forecast: list[float], past: Past) -> None:
        """Raise what `scores`, `[kind][lead]`, call for."""
        interval = self._spec.interval
        for kind, column in zip(KINDS, scores, strict=True):
            if max(column) < self._least:
                continue
            last = max((alert.time for alert in self._alerts.find(TYPE, kind)), default=0)
            index = due_lead(column, self._rule, self._least, (origin - last) / interval)
            if index is not None:
                lead = self._rule.leads[index]
                value = round(self._expected(origin, lead, forecast, past), self._scale.decimals)
                self._alerts.announce(
                    Alert(TYPE, kind, origin, origin + lead * interval, value, round(column[index], 3))
                )

    def settle(self, origin: int, past: Past) -> None:
        """End the alerts whose outcome is now certain."""
        for alert in self._alerts.find(TYPE):
            if origin >= alert.time + self._wait or origin < alert.raised:
                outcome = self._outcome(alert, past) if origin > alert.raised else None
                self._alerts.end(alert, "confirmed" if outcome else "cancelled", origin, outcome)

    def give_up(self, present: int) -> None:
        """With no readings, cancel the alerts that those up to `present` would have settled."""
        for alert in self._alerts.find(TYPE):
            if present > alert.time + self._wait:
                self._alerts.end(alert, "cancelled", present)

    def _expected(self, origin: int, lead: int, forecast: list[float], past: Past) -> float:
        """The forecast at the lead; past the horizon, its last step carried on along the typical profile."""
        if lead <= len(forecast):
            return forecast[lead - 1]
        last, later = past.profile.at(slot_times(origin, self._spec.interval, np.array([len(forecast), lead])))
        return float(forecast[-1] + later - last)

    def _outcome(self, alert: Alert, past: Past) -> Alert | None:
        """The nearest true inflection. A curve that is mostly filled in confirms nothing."""
        margin = certain_after(self._rule)
        offsets = np.arange(-self._tolerance - margin, self._tolerance + margin + 1)
        positions = (alert.time - past.start) // past.interval + offsets
        if positions[0] < 0 or np.isnan(past.load[positions]).mean() > 0.5:
            return None
        load = past.read(positions)
        points = inflection_points(load, self._scale.inflection)[:, KINDS.index(alert.kind)]
        found = np.flatnonzero(points & (np.abs(offsets) <= self._tolerance))
        if not len(found):
            return None
        nearest = found[np.abs(offsets[found]).argmin()]
        time = alert.time + int(offsets[nearest]) * past.interval
        return alert._replace(time=time, value=round(float(load[nearest]), self._scale.decimals))
