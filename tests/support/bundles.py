"""Small real bundles, trained on the simulated feeder."""

from array import array
from dataclasses import replace
from functools import cache

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.saving import save_bundle
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.export.bundle import export
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.training import train


@cache
def exported(model="persistence", days=14, **options):
    """The spec and the graph. Each is trained once for all the tests in a process."""
    return export(train(simulate_feeder(days), TrainOptions(model=model, **options)))


def loaded_bundle(model="persistence", days=14):
    return Bundle.verified(*exported(model, days))


def untrained_bundle(days=36):
    """Persistence that knows nothing of the load and keeps `days` of it, as a starter does."""
    bundle = loaded_bundle()
    spec, lags = bundle.spec, bundle.spec.embedding.lags
    embedding = replace(spec.embedding, lags=array("i", [*lags[:-1], days * 96]))
    rule = replace(spec.inflection, scale=None)
    spec = replace(spec, embedding=embedding, inflection=rule, training=None, validation=None, profile=array("d"))
    return replace(bundle, spec=spec)


def make_bundle(folder, model="persistence", days=14):
    spec, graph = exported(model, days)
    save_bundle(folder, spec.to_json().encode(), graph)
    return folder
