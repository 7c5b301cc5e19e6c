"""What each model costs with its defaults: training on 56 days of 5-minute data, and replaying 14."""

from phasecast_edge.bundle.bundle import Bundle
from phasecast_trainer.evaluation.replay import replay_history
from phasecast_trainer.export.bundle import export
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.models.table import MODELS
from phasecast_trainer.training import train
from tests.benchmarks.measure import days, print_table, real_series, timed


def costs(history, model):
    split = days(history, 56)
    (spec, graph), training = timed(lambda: export(train(history.part(0, split), TrainOptions(model=model))))
    bundle = Bundle.verified(spec, graph)
    _, replay = timed(lambda: [message.encode() for _, message in replay_history(bundle, history.part(split))])
    return [model, training, replay, len(graph) / 1000]


if __name__ == "__main__":
    series = real_series("south_australia_5min")
    columns = ["Model", "Train and export, CPU s", "Replay, CPU s", "Graph, kB"]
    print_table("Costs on south_australia_5min", columns, [costs(series, model) for model in MODELS])
