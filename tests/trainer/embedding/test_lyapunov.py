import math

import numpy as np
import pytest
from scipy.signal import lfilter

from phasecast_trainer.embedding.lyapunov import rosenstein, wolf
from tests.support.signals import henon, logistic, lorenz

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("signal", "true", "within", "fit"), [(logistic, math.log(2), 0.02, (0, 5)), (henon, 0.419, 0.03, (1, 8))]
)
def test_the_maps_have_their_known_exponents(signal, true, within, fit):
    x = signal(5000)
    assert rosenstein(x, 1, 2, 10, fit).exponent == pytest.approx(true, abs=within)
    assert wolf(x, 1, 2, 10, evolve=1) == pytest.approx(true, abs=within)


@pytest.mark.parametrize("start", [(1.0, 1.0, 1.0), (-3.0, 2.0, 20.0), (5.0, 1.0, 9.0)])
def test_lorenz_is_near_0_906(start):
    x = lorenz(10_000, start=start)
    assert 0.75 <= rosenstein(x, 16, 5, 100, (50, 250)).exponent / 0.01 <= 1.05
    assert 0.75 <= wolf(x, 16, 5, 100, evolve=50) / 0.01 <= 1.25


def test_a_clean_cycle_does_not_diverge_but_noise_does():
    cycle = np.sin(np.arange(3000) * 0.1)
    assert rosenstein(cycle, 16, 3, 63, (0, 60)).exponent == pytest.approx(0, abs=0.002)
    assert wolf(cycle, 16, 3, 63, evolve=10) == pytest.approx(0, abs=0.002)
    noise = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=3000))
    assert rosenstein(noise, 1, 3, 10, (0, 5)).exponent > 0.2


def test_the_unit_does_not_matter():
    x = henon(1000)
    assert rosenstein(1e6 * x - 7, 1, 2, 5, (1, 5)).exponent == pytest.approx(rosenstein(x, 1, 2, 5, (1, 5)).exponent)
    assert wolf(1e6 * x - 7, 1, 2, 5, 1) == pytest.approx(wolf(x, 1, 2, 5, 1))


@pytest.mark.parametrize("x", [np.full(500, 3.0), np.arange(8.0), np.empty(0)])
def test_a_series_without_neighbours_has_no_exponent(x):
    assert math.isnan(rosenstein(x, 2, 3, 5, (0, 4)).exponent)
    assert math.isnan(wolf(x, 2, 3, 5, 2))


def test_coarsely_rounded_readings_give_a_finite_exponent():
    x = henon(2000).round(1)
    assert 0 < rosenstein(x, 1, 2, 5, (0, 4)).exponent < 1
    assert 0 < wolf(x, 1, 2, 5, 2) < 1
