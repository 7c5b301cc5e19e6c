"""The candidates fitted together, and their weighted forecast."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.grid import WEEK
from phasecast_trainer.auto.candidates import CANDIDATES, Candidate, Examples, blended
from phasecast_trainer.auto.linear_model import LinearModel, Standardised, view_columns
from phasecast_trainer.auto.wide_inputs import WideInputs
from phasecast_trainer.model_base.interface import Reads, Window
from phasecast_trainer.model_base.task import Task

MAX_ROWS = 300_000
_RECENT, _OLD_DAYS_WEIGHT = 4 * WEEK, 0.3
_CHUNK_VALUES = 1_500_000


@dataclass(frozen=True, eq=False)
class Ensemble:
    wide: WideInputs
    linear_model: LinearModel
    members: dict[str, Candidate]
    weights: dict[str, float]

    @property
    def reads(self) -> Reads:
        return self.wide.reads

    def standardised(self, window: Window) -> Standardised:
        if self.linear_model not in window.shared:
            window.shared[self.linear_model] = self.linear_model.standardise(self.wide.of(window).rows)
        standardised: Standardised = window.shared[self.linear_model]
        return standardised

    def change(self, standardised: Standardised) -> Floats:
        """`[rows, 1]`, in units of the linear model's error."""
        return blended(standardised, [(self.members[name], weight) for name, weight in self.weights.items()])

    def predict(self, window: Window) -> Floats:
        change = self.change(self.standardised(window))
        return window.load([0]) + change.reshape(-1, self.wide.horizon) * self.linear_model.error


def fit_ensemble(task: Task, wide: WideInputs, names: Iterable[str], stop: int) -> tuple[Ensemble, Examples]:
    """Fit the named candidates, with equal weights, on the slots before `stop`."""
    linear_model, examples = _prepare(task, wide, stop)
    members = {}
    for name in names:
        task.progress(f"{'Fitting' if stop == task.split else 'Refitting on all the history'}: {name}")
        members[name] = CANDIDATES[name](examples, task.rng(name))
    return Ensemble(wide, linear_model, members, dict.fromkeys(members, 1 / len(members))), examples


def _prepare(task: Task, wide: WideInputs, stop: int) -> tuple[LinearModel, Examples]:
    origins = task.origins(wide.days.count // 3 * task.day, stop, MAX_ROWS // task.horizon)
    rows = np.concatenate([wide.of(window).rows.astype(np.float32) for window in windows(task, wide.reads, origins)])
    changes = task.targets(origins, stop=stop) - task.past.load[origins, None]
    recency = _OLD_DAYS_WEIGHT + np.exp((origins - stop) * task.interval / _RECENT)
    # What limits the fit is the number of days: the rows of one day share its weather.
    ridge = max(0.4 * task.day / stop, 5 / len(origins), 0.003)
    linear_model = LinearModel.fit(wide.columns, rows, changes, ridge, recency)

    change = (changes / linear_model.error).reshape(-1, 1)
    importance = np.outer(recency, np.sqrt(linear_model.error)).reshape(-1, 1)
    known = np.flatnonzero(~np.isnan(change))
    order = known[np.argsort(task.rng("rows").exponential(size=len(known)) / importance[known, 0])]
    chunks = map(linear_model.standardise, np.array_split(rows, -(-rows.size // _CHUNK_VALUES)))
    parts = zip(*([part.astype(np.float32) for part in chunk] for chunk in chunks), strict=True)
    standardised = Standardised(*(np.concatenate(part)[order] for part in parts))
    targets, importance = change[order].astype(np.float32), importance[order] / importance.mean()
    return linear_model, Examples(standardised, targets, importance, view_columns(wide.columns))


def windows(task: Task, reads: Reads, origins: Ints) -> Iterator[Window]:
    """The origins a few at a time, so that memory does not grow with the history."""
    for chunk in np.array_split(origins, -(-len(origins) * 4 * len(reads.lags) // _CHUNK_VALUES)):
        yield task.window(reads, chunk)
