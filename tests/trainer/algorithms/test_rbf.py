import numpy as np
import pytest

from phasecast_trainer.algorithms.rbf import RbfNetwork, fit_rbf
from phasecast_trainer.embedding.vectors import delay_vectors
from tests.support.signals import henon

pytestmark = pytest.mark.filterwarnings("error")


def fit(x, y, units=30, **settings):
    return fit_rbf(x, y, units, np.random.default_rng(0), **settings)


@pytest.fixture(scope="module")
def steps():
    vectors = delay_vectors(henon(1000), 1, 4)
    return vectors[:, :2], vectors[:, 2:]


def test_a_unit_is_a_gaussian_of_sharpness_times_distance():
    network = RbfNetwork(np.array([[1.0, 1.0]]), np.array([0.2]), np.array([[2.0]]), np.array([3.0]))
    assert network.predict(np.array([[4.0, 5.0]])).item() == pytest.approx(2 * np.exp(-1) + 3)


def test_it_learns_two_steps_of_the_henon_map(steps):
    x, y = steps
    assert np.abs(fit(x[:700], y[:700]).predict(x[700:]) - y[700:]).mean() < 0.03 * y.std()


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_unit_does_not_matter(steps, scale):
    x, y = steps
    scaled = fit((x + 50) * scale, (y + 50) * scale).predict((x + 50) * scale)
    np.testing.assert_allclose(scaled / scale - 50, fit(x, y).predict(x), atol=1e-6)


def test_the_seed_decides_the_result(steps):
    assert np.array_equal(fit(*steps).weights, fit(*steps).weights)


def test_a_heavy_ridge_leaves_the_mean(steps):
    x, y = steps
    assert np.abs(fit(x, y, ridge=1e9).predict(x) - y.mean(axis=0)).max() < 1e-6


@pytest.mark.parametrize("distinct", [1, 2, 3])
def test_fewer_distinct_rows_than_units(distinct):
    x = np.tile(0.1 + np.arange(distinct), 40)[:, None]
    network = fit(x, x**2)
    assert len(network.centres) == distinct
    np.testing.assert_allclose(network.predict(x), x**2, atol=1e-3)
