"""Small real bundles, trained on the simulated feeder."""

from functools import cache

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.saving import save_bundle
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.export.bundle import export
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.training import train


@cache
def exported(model="persistence", days=14):
    """The spec and the graph. Each is trained once for all the tests in a process."""
    return export(train(simulate_feeder(days), TrainOptions(model=model)))


def loaded_bundle(model="persistence", days=14):
    return Bundle.verified(*exported(model, days))


def make_bundle(folder, model="persistence", days=14):
    spec, graph = exported(model, days)
    save_bundle(folder, spec.to_json().encode(), graph)
    return folder
