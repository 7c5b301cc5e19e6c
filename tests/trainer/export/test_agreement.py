from dataclasses import replace

import pytest

from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.export.agreement import ExportError, checked_example
from phasecast_trainer.export.bundle import example_inputs, export
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.training import train


def test_a_graph_that_is_not_the_trained_model_is_caught():
    trained, other = (train(simulate_feeder(days), TrainOptions(model="persistence")) for days in (7, 7))
    spec, graph = export(trained)
    other.band.above[:] += 0.1
    checked_example(trained.outputs, graph, example_inputs(trained), spec.training.magnitude, trained.task.scale)
    with pytest.raises(ExportError, match=r"agrees .* at only 0%"):
        checked_example(other.outputs, graph, example_inputs(other), spec.training.magnitude, other.task.scale)


def test_small_swings_on_a_high_level_export():
    feeder = simulate_feeder(7, interval=3600)
    spec, _ = export(train(replace(feeder, load=5000 + feeder.load / 100), TrainOptions(horizon=4)))
    assert sum(spec.validation.mae) < 0.5 * sum(spec.validation.persistence_mae)
