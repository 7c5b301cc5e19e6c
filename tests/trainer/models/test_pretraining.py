"""The deep belief networks reach fine-tuning having learned from their inputs, which random weights have not."""

import numpy as np
import pytest

from phasecast_trainer.auto import candidates
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.papers import psr_network
from phasecast_trainer.training import train


class FineTuningReached(Exception):
    pass


def alignment_at_fine_tuning(monkeypatch, module, fine_tuner, options):
    """The inputs' variance along the first layer's weights, over that along a random direction."""

    def stop(network, x, *_, **__):
        raise FineTuningReached(network.weights[0], x)

    monkeypatch.setattr(module, fine_tuner, stop)
    with pytest.raises(FineTuningReached) as reached:
        train(simulate_feeder(10), options)
    weights, x = reached.value.args
    return (x @ (weights / np.linalg.norm(weights, axis=0))).var(axis=0).mean() / x.var(axis=0).mean()


@pytest.mark.parametrize("pretraining", [True, False])
def test_psr_dbn_is_pretrained_unless_told_not_to_be(monkeypatch, pretraining):
    options = TrainOptions(model="psr-dbn", delay=1, dimension=12, layers=(24, 8), pretraining=pretraining)
    alignment = alignment_at_fine_tuning(monkeypatch, psr_network, "fine_tune", options)
    assert alignment > 2 if pretraining else alignment < 1.5


def test_the_networks_of_auto_are_pretrained(monkeypatch):
    assert alignment_at_fine_tuning(monkeypatch, candidates, "train_adam", TrainOptions(model="auto")) > 2
