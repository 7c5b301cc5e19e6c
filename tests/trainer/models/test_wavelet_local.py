import numpy as np
from sklearn.linear_model import Ridge

from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.embedding.wavelet import a_trous
from phasecast_trainer.history.history import History
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.papers.local_prediction import Library, LocalPredictor, linear_fit_weights, neighbour_weights
from phasecast_trainer.training import train


def test_weights_fall_exponentially_to_nothing_at_the_farthest():
    falling = np.exp([0, -1, -2]) - np.exp(-2)
    np.testing.assert_allclose(neighbour_weights(np.array([[3.0, 4, 5]]))[0], falling / falling.sum())
    np.testing.assert_allclose(neighbour_weights(np.ones((1, 4))), 0.25)


def test_the_local_linear_fit_is_weighted_ridge_regression():
    rng = np.random.default_rng(0)
    offsets, targets, weights = rng.normal(size=(30, 4)), rng.normal(size=30), rng.dirichlet(np.ones(30))
    tilted = linear_fit_weights(offsets[None], weights[None, :, None], ridge=0.05)[0, :, 0]
    np.testing.assert_allclose(tilted @ targets, Ridge(0.05).fit(offsets, targets, weights).intercept_)


def test_equal_vectors_share_their_successors():
    library = Library.of(np.array([[0.0], [0], [0], [9]]), np.array([[1.0], [2], [6], [50]]))
    np.testing.assert_allclose(LocalPredictor(library, 2, None).predict(np.zeros((1, 1))), 3)


def test_the_graph_computes_the_components_that_the_library_was_made_of():
    trained = train(simulate_feeder(6), TrainOptions(model="wavelet-local", delay=2, dimension=3))
    task = trained.task
    window = task.window(trained.reads, task.holdout)
    for part, series in zip(trained.forecaster.components, a_trous(task.filled, 4), strict=True):
        np.testing.assert_allclose(window.load(part.lags) @ part.kernel, series[task.holdout[:, None] - [0, 2, 4]])
    assert [part.predictor.ridge is None for part in trained.forecaster.components] == [True, True] + [False] * 3


def test_white_noise_is_not_forecast():
    noise = History(1_800_000_000, 900, np.random.default_rng(0).normal(size=1200))
    trained = train(noise, TrainOptions(model="wavelet-local", horizon=1, delay=1, dimension=4))
    truth = trained.task.holdout_targets
    assert np.abs(truth - trained.holdout).mean() > 0.97 * np.abs(truth).mean()
