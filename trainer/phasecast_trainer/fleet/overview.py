"""The whole fleet on one page and in one JSON document, worst first."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import get_args

from phasecast_trainer.fleet.job import Outcome, Push, Summary, version
from phasecast_trainer.history.wording import quoted
from phasecast_trainer.reports.page import Page, Section
from phasecast_trainer.reports.strict_json import strict_json
from phasecast_trainer.reports.table import MISSING, Table, amount, fixed, printable

SCHEMA = 1
_HEADER = ("series", "outcome", "model", "skill", "coverage", "MAE", "missing", "spikes", "stuck", "gain", "tested to")
_KEY = (
    "Skill is the share of persistence's error that the model removes: at 0 or below, repeating the newest reading "
    "does as well. Coverage is the share of readings from p10 to p90, where 80% is right. Both were measured on the "
    "end of the history, with a model that was not fitted on it. Missing, spikes and stuck are shares of the history's "
    "slots. Gain is the share of the old bundle's error that the new model removed. A dash was not measured."
)


@dataclass(frozen=True)
class Overview:
    """`series` has the failed ones first, then those with no skill to show, then the rest by rising skill."""

    series: list[Summary]

    @classmethod
    def of(cls, summaries: Iterable[Summary]) -> "Overview":
        return cls(sorted(summaries, key=_rank))

    @property
    def failed(self) -> list[Summary]:
        return [one for one in self.series if one.outcome == "failed"]

    @property
    def pushes(self) -> list[Push]:
        """Those that need a look come first."""
        pushes = (one.push for one in self.series if one.push)
        return sorted(pushes, key=lambda push: (push.outcome != "failed", push.outcome != "waiting", push.to))

    @property
    def counts(self) -> dict[str, int]:
        counts = Counter(one.outcome for one in self.series)
        return {outcome: counts[outcome] for outcome in get_args(Outcome)}

    def tally(self) -> str:
        counts = ", ".join(f"{count:,} {outcome}" for outcome, count in self.counts.items() if count)
        pushes = ", ".join(f"{count:,} {name}" for name, count in Counter(one.outcome for one in self.pushes).items())
        return f"{len(self.series):,} series: {counts}." + (f" Pushes: {pushes}." if pushes else "")

    def table(self, most: int | None = None) -> Table:
        working = self.series[len(self.failed) :]
        shown = working[:most]
        title = "Worst first" if len(shown) == len(working) else f"The worst {len(shown)}"
        return Table(title, _HEADER, list(map(_row, shown)), labels=3, links=[one.report or "" for one in shown])

    def json(self) -> str:
        return strict_json({"schema": SCHEMA, "version": version(), "counts": self.counts, "series": self.series})

    def page(self) -> Page:
        sections = [Section("Failed", list(map(describe_failure, self.failed)))] if self.failed else []
        if (table := self.table()).rows:
            sections.append(Section("Series", [_KEY, table]))
        if rows := [[push.to, push.outcome, printable(push.message)] for push in self.pushes]:
            sections.append(Section("Pushes", [Table("", ("to", "outcome", "answer"), rows, labels=3)]))
        return Page("Fleet", self.tally(), sections)


def describe_failure(one: Summary) -> str:
    source = "" if one.source == one.name or one.source in one.message else f" ({quoted(one.source)})"
    return printable(f"{one.name}{source} failed: {one.message}")


def _rank(one: Summary) -> tuple[bool, float, str, str]:
    skill = one.accuracy.skill if one.accuracy else None
    return one.outcome != "failed", -math.inf if skill is None else skill, one.name, one.source


def _row(one: Summary) -> list[str]:
    accuracy, quality = one.accuracy, one.quality
    scores = [MISSING] * 3
    if accuracy:
        error = f"{amount(accuracy.mae)} {one.unit}".strip()
        scores = [_figure(accuracy.skill, ".2f"), _figure(accuracy.coverage, ".0%"), error]
    faults = (quality.missing, quality.spikes, quality.stuck) if quality else (None,) * 3
    gain = _figure(one.contest.gain if one.contest else None, ".1%")
    tested = accuracy.end[:10] if accuracy else MISSING
    return [one.name, one.outcome, one.model or MISSING, *scores, *(_figure(x, ".1%") for x in faults), gain, tested]


def _figure(value: float | None, form: str) -> str:
    return MISSING if value is None else fixed(value, form)
