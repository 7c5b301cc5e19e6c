import numpy as np
import pytest

from phasecast_trainer.history.history import History
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.training import train


@pytest.mark.parametrize("model", ["psr-dbn", "psr-dnn", "wavelet-local", "chaotic-rbf", "lmd-bbo-rbf"])
def test_a_daily_cycle_is_forecast_far_better_than_by_persistence(model):
    hours = np.arange(10 * 48) / 2
    noise = np.random.default_rng(0).normal(0, 0.02, len(hours))
    load = np.sin(hours * np.pi / 12) + 0.4 * np.sin(hours * np.pi / 6) + noise
    options = TrainOptions(model=model, horizon=6, search="none" if model.startswith("psr") else None)
    trained = train(History(1_800_000_000, 1800, load), options)
    task = trained.task
    persistence = np.nanmean(np.abs(task.holdout_targets - task.past.load[task.holdout, None]))
    assert np.nanmean(np.abs(task.holdout_targets - trained.holdout)) < 0.25 * persistence
