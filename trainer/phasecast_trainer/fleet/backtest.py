"""Test a model on the end of its history, alone or against the bundle that it would replace.

The errors in a bundle's spec will not do for either. Early stopping, the blend and the band's width were all chosen
on that hold-out, so its skill is kind and its coverage is 80% by construction. A fleet therefore trains on what
precedes a test span, and plays the span through the gateway's core as `backtest` does.
"""

from dataclasses import replace

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.errors import require
from phasecast_edge.grid import DAY, iso, spoken
from phasecast_trainer.backtesting.comparison import MAX_POINTS, Comparison, Run, default_test, run_model, score_runs
from phasecast_trainer.backtesting.published import publish
from phasecast_trainer.history.history import History
from phasecast_trainer.model_base.options import TrainOptions

OLD, NEW = "old bundle", "new model"
TIE = 0.001
"""Errors within this share of each other are equal: two bundles may round the same forecast differently."""
_SIMILAR_SIZE = 30  # far more than seasons do to a load, and far less than a unit's prefix


def alone(history: History, options: TrainOptions) -> Comparison:
    slots = _longest_test(history, options)
    require(slots >= options.horizon, "the test span would be shorter than the horizon")
    split = len(history.load) - slots
    return score_runs(history, split, [run_model(history, split, options, lambda _: None)])


def contest(history: History, options: TrainOptions, old: Bundle) -> Comparison:
    """The results are named `OLD` and `NEW`. The winner is first, and the old bundle wins a tie."""
    split = _contest_split(history, options, old.spec)
    defender = Run(old, np.nan, publish(old, history, split - 1, options.weather_forecast))
    scored = score_runs(history, split, [defender, run_model(history, split, options, lambda _: None)])
    results = [replace(one, model=OLD if one.run is defender else NEW) for one in scored.results]
    results.sort(key=lambda one: (one.overall.mae * (1 - TIE if one.model == OLD else 1), one.model != OLD))
    return replace(scored, results=results)


def why_no_contest(history: History, options: TrainOptions, old: Spec) -> str:
    """Empty if there is enough data that the old bundle has not seen."""
    new = _measured(history.load[history.times > old.trained_span[1]])
    if not new:
        return f"there is no data after its training ended at {iso(old.trained_span[1])}"
    tested = _measured(history.load[_contest_split(history, options, old) :])
    needed = min(max(DAY // history.interval, 2 * options.horizon), MAX_POINTS // options.horizon // 2)
    if tested >= needed:
        return ""
    return (
        f"{spoken(new * history.interval)} of new readings leave {spoken(tested * history.interval)} to compare on, "
        f"and {spoken(needed * history.interval)} are needed"
    )


def in_unit_of(old: Spec, history: History) -> History:
    """A gateway's export names no unit, so it gets the old bundle's if the load is of much the same size."""
    size = float(np.nanpercentile(np.abs(history.load), 99))
    ratio = size / old.training.magnitude if size and old.training else 1.0
    if history.unit or not old.unit or not 1 / _SIMILAR_SIZE < ratio < _SIMILAR_SIZE:
        return history
    note = f"The history names no unit, so the old bundle's {old.unit} was taken."
    return replace(history, unit=old.unit, notes=(*history.notes, note))


def require_comparable(history: History, options: TrainOptions, old: Spec) -> None:
    for what, before, now in (
        ("interval", f"{old.interval} s", f"{history.interval} s"),
        ("horizon", f"{old.horizon} steps", f"{options.horizon} steps"),
        ("unit", repr(old.unit), repr(history.unit)),
        ("time zone", old.timezone, history.timezone),
    ):
        require(
            before == now,
            f"the old bundle's {what} is {before} and the new one's would be {now}, so they cannot be compared: "
            "mend the options, or give --replace",
        )


def _measured(load: Floats) -> int:
    return int(np.count_nonzero(~np.isnan(load)))


def _longest_test(history: History, options: TrainOptions) -> int:
    return min(default_test(history), MAX_POINTS // max(options.horizon, 1))


def _contest_split(history: History, options: TrainOptions, old: Spec) -> int:
    """Half of the new data is left to train on. With none of it, the challenger would only repeat the old model."""
    new = int(np.count_nonzero(history.times > old.trained_span[1]))
    return len(history.load) - min(new // 2, _longest_test(history, options))
