from dataclasses import replace

import numpy as np
import pytest

from phasecast_trainer.analysis import summary
from phasecast_trainer.analysis.findings import examine
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.inflection.sharp_rbf import SharpRbf
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.model_base.phase_space import space_by_cc, space_by_information
from phasecast_trainer.model_base.task import Task

HISTORY = simulate_feeder(7)
TASK = Task.prepare(HISTORY, TrainOptions(), lambda _: None)


def test_the_delays_and_dimensions_are_those_of_training():
    found = examine(HISTORY)
    by_cc, by_cao = (method(TASK.fitting_series, TASK.day)[0] for method in (space_by_cc, space_by_information))
    assert (found.cc.delay, found.cc.dimension) == (by_cc.delay, by_cc.dimension)
    assert (found.information.delay, found.cao.dimension) == (by_cao.delay, by_cao.dimension)
    for parts in (found.wavelet, found.lmd):
        assert parts.sum(axis=0) == pytest.approx(HISTORY.load[found.recent], abs=1e-4)


def test_the_sharp_degree_has_the_phase_space_of_the_alert_model():
    found = examine(HISTORY, sharp=True)
    space = SharpRbf.fit(TASK, found.events.rule, TASK.split).vector.space
    assert (found.information.delay, found.cao.dimension) == (space.delay, space.dimension)
    assert found.series.min() < 0 < found.series.max() < 1


def test_a_gappy_load_is_not_called_linear_or_nonlinear():
    load = np.where(np.arange(len(HISTORY.load)) % 96 < 20, np.nan, HISTORY.load)
    document = summary.document(examine(replace(HISTORY, load=load)))
    assert document["nonlinear"] is None
    assert "not tested" in document["verdict"][0]
    assert "21% of the slots were filled in" in " ".join(document["verdict"])
