import numpy as np
from scipy.signal import lfilter

from phasecast_trainer.analysis.nonlinearity import MAX_POINTS, compare_with_surrogates, measured_stretch
from phasecast_trainer.model_base.interface import PhaseSpace
from tests.support.signals import henon, lorenz


def test_chaos_scores_below_its_surrogates():
    for x, space in ((henon(600), PhaseSpace("given", 1, 2)), (lorenz(2000), PhaseSpace("given", 16, 3))):
        result = compare_with_surrogates(x, space, np.random.default_rng(0))
        assert result.nonlinear
        assert result.wolf.p_value == 0.05


def test_linear_noise_and_a_noisy_cycle_have_positive_exponents_and_are_not_nonlinear():
    rng = np.random.default_rng(0)
    noise = lfilter([1], [1, -0.9], rng.normal(size=600))
    cycle = np.sin(np.arange(600) * 2 * np.pi / 24) + 0.2 * rng.normal(size=600)
    for x in (noise, cycle):
        result = compare_with_surrogates(x, PhaseSpace("given", 6, 3), rng)
        assert result.rosenstein.value > 0
        assert not result.nonlinear


def test_the_stretch_is_whole_days_from_the_longest_run():
    x, measured = np.arange(2000.0), np.ones(2000, bool)
    measured[1500:1505] = measured[700:704] = False  # only the first is over an hour
    assert np.array_equal(measured_stretch(x, measured, day=96), x[1500 - 15 * 96 : 1500])


def test_a_stretch_that_is_much_filled_in_is_not_tested():
    assert len(measured_stretch(np.arange(2000.0), np.arange(2000) % 10 > 0, day=96)) == 0


def test_years_of_data_give_a_bounded_stretch():
    x = np.arange(1e6)
    assert np.array_equal(measured_stretch(x, x >= 0, day=288), x[-(MAX_POINTS // 288 * 288) :])
