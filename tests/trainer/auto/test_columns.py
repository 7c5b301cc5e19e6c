import numpy as np
import pytest

from phasecast_trainer.auto.columns import Columns
from phasecast_trainer.auto.past_days import PastDays
from phasecast_trainer.auto.wide_inputs import WideInputs
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.model_base.interface import PhaseSpace
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.model_base.task import Task


@pytest.mark.parametrize("dimension", [2, 7])
def test_a_named_column_holds_what_its_name_says(dimension):
    task = Task.prepare(simulate_feeder(10), TrainOptions(horizon=3), lambda _: None)
    wide = WideInputs(PastDays(4, task.interval, "utc"), PhaseSpace("given", 2, dimension), task.horizon)
    origin, steps = 600, np.arange(1, 4)
    rows = wide.of(task.window(wide.reads, np.array([origin]))).rows[0]
    load, days = task.filled, origin - task.day * np.arange(1, 5)
    changes = load[days + steps[:, None]] - load[days]
    expected = {
        "change of all": changes.mean(axis=1),
        "median change": np.median(changes, axis=1),
        "gap from lowest": load[origin] - load[days].min(),
        "sine of the hour": np.sin(2 * np.pi * (task.history.times[origin + steps] % 86400) / 86400),
        "step": steps,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(rows[:, wide.columns.find(name)[0]], values, atol=1e-5, err_msg=name)
    assert len(set(wide.columns.names)) == rows.shape[1]


@pytest.mark.parametrize("widths", [{"b": 1, "a": 1}, {"a": 1}, {"a": 2, "b": 0}])
def test_parts_that_do_not_match_the_names_are_refused(widths):
    with pytest.raises(ValueError, match="do not make up"):
        Columns(("a", "b")).join({name: np.zeros((3, width)) for name, width in widths.items()})
