import math
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as reference

from phasecast_trainer.evaluation import metrics

ACTUAL = np.array([10.0, 20, np.nan, 40, 50])
FORECAST = np.array([11.0, 18, 99, 44, 42])
CURVES = np.array([FORECAST, FORECAST - 2, FORECAST + 2])


def test_figures_worked_out_on_paper():
    """The errors are 1, 2, 4 and 8, which is 10, 10, 10 and 16 percent. Persistence is off by 5 each time."""
    assert asdict(metrics.score_forecasts(ACTUAL, CURVES, ACTUAL + 5, scale=2.5)) == pytest.approx(
        {
            "points": 4,
            "mae": 3.75,
            "rmse": math.sqrt(85 / 4),
            "mape": 11.5,
            "ape_variance": 6.75,
            "smape": 50 * (1 / 21 + 2 / 38 + 4 / 84 + 8 / 92),
            "mase": 1.5,
            "gmae": 64**0.25,
            "pinball": (3.3 + 7.5 + 6.3) / 12,
            "coverage": 0.5,
            "skill": 0.25,
        }
    )


@given(st.integers(0, 1000), st.sampled_from(metrics.QUANTILES))
def test_agrees_with_scikit_learn(seed, quantile):
    actual, forecast = np.random.default_rng(seed).uniform(1, 9, (2, 30))
    assert metrics.mae(actual, forecast) == pytest.approx(reference.mean_absolute_error(actual, forecast))
    assert metrics.rmse(actual, forecast) == pytest.approx(reference.root_mean_squared_error(actual, forecast))
    assert metrics.mape(actual, forecast) / 100 == pytest.approx(
        reference.mean_absolute_percentage_error(actual, forecast)
    )
    assert metrics.pinball(actual, forecast, quantile) == pytest.approx(
        reference.mean_pinball_loss(actual, forecast, alpha=quantile)
    )


@pytest.mark.parametrize("actual", [[5, 0, 5], [5, 0.01, 5], [5, -5, 5], [0, 0, 0]])
def test_mape_is_withheld_near_zero(actual):
    actual = np.array(actual, dtype=float)
    assert math.isnan(metrics.mape(actual, actual + 1))
    assert math.isnan(metrics.ape_variance(actual, actual + 1))
    assert metrics.smape(actual, actual) == 0


def test_a_load_that_is_always_negative_has_a_mape():
    assert metrics.mape(-ACTUAL, -FORECAST) == pytest.approx(11.5)


def test_gmae_neither_overflows_nor_collapses_on_an_exact_hit():
    actual = np.full(5000, 1e6)
    assert metrics.gmae(actual, actual + 1e4) == pytest.approx(1e4)
    assert metrics.gmae(np.array([100.0, 100]), np.array([100.0, 104])) == pytest.approx(math.sqrt(0.01 * 4))
    assert metrics.gmae(np.zeros(3), np.zeros(3)) == 0


def test_the_naive_error_does_not_step_over_a_hole():
    assert metrics.naive_error(np.array([1, 3, np.nan, 100, 96])) == 3


@pytest.mark.filterwarnings("error")
def test_nothing_measured_gives_no_figure():
    scores = asdict(metrics.score_forecasts(np.full(5, np.nan), CURVES, FORECAST, scale=0))
    assert scores.pop("points") == 0
    assert all(map(math.isnan, scores.values()))
