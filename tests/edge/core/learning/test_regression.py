import numpy as np
import pytest

from phasecast_edge.bundle.learning import Learning, regression_size
from phasecast_edge.core.learning.correction import BOUND, Correction, Draft, bounded
from phasecast_edge.core.learning.regression import Regression


def fitted(days, slopes_on, half_life=60.0):
    regression, generator = Regression(np.zeros(regression_size(3)), 3, half_life), np.random.default_rng(0)
    for day in range(days):
        x = generator.normal(size=(50, 3)) * [1, 1000, 0]
        noise = generator.normal(0, 0.1, 50) + 30 * (generator.random(50) < 0.05)
        regression.add(x, x @ slopes_on(day) + noise, 1.0)
        regression.solve(0.1, by_own_size=True)
    return regression.coefficients


def test_it_finds_the_median_through_outliers_and_leaves_an_empty_column_at_zero():
    assert fitted(40, lambda _: [2, -0.001, 5]) == pytest.approx([2, -0.001, 0], rel=0.05)


def test_it_forgets():
    assert fitted(80, lambda day: [2 if day < 40 else -2, 0, 0], half_life=5)[0] == pytest.approx(-2, abs=0.1)


def test_a_correction_is_left_out_while_it_harms_and_comes_back():
    correction, generator = Correction(4, Learning(("x",), (1.0,))), np.random.default_rng(0)

    def days(count, slope):
        for _ in range(count):
            features = generator.normal(size=(20, 4, 2)) * [1, 0]
            truth = slope * features[:, :, 0] + generator.normal(0, 1, (20, 4))
            correction.learn(Draft(np.zeros((20, 4)), np.full((20, 4), 3.0), features), truth, 1.0)

    days(40, 1.0)
    assert correction.gain > 0.15
    assert correction.coefficients()[:, 0] == pytest.approx(1, abs=0.25)
    days(20, -1.0)
    assert not correction.coefficients().any()
    days(150, -1.0)
    assert (correction.coefficients()[:, 0] < -0.5).all()


def test_it_is_bounded_by_the_band():
    assert bounded(np.array([-1e9, 0.1, 1e9]), np.full(3, 0.5)).tolist() == [-BOUND / 2, 0.1, BOUND / 2]
