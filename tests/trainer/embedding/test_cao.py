import numpy as np
import pytest

from phasecast_trainer.embedding.cao import choose_dimension
from tests.support.signals import henon, logistic, lorenz


@pytest.mark.parametrize(("signal", "count", "delay", "dimension"), [(henon, 3000, 1, 2), (lorenz, 10_000, 16, 3)])
def test_known_dimensions(signal, count, delay, dimension):
    choice = choose_dimension(signal(count), delay)
    assert (choice.dimension, choice.found, choice.deterministic) == (dimension, True, True)
    assert len(choice.e1) == len(choice.e2) == 10


def test_the_logistic_map_is_deterministic():
    assert choose_dimension(logistic(2000), 1).deterministic


@pytest.mark.parametrize("decimals", [12, 0])
def test_white_noise_has_no_dimension_however_it_is_rounded(decimals):
    choice = choose_dimension(np.random.default_rng(0).normal(size=4000).round(decimals), 1)
    assert np.abs(choice.e2 - 1).max() < 0.06
    assert (choice.dimension, choice.found, choice.deterministic) == (6, False, False)


@pytest.mark.parametrize("seed", range(10))
def test_short_noise_is_not_called_deterministic(seed):
    assert not choose_dimension(np.random.default_rng(seed).normal(size=200), 1).deterministic


def test_the_default_respects_the_largest_dimension_allowed():
    choice = choose_dimension(henon(1000), 1, max_dimension=1)
    assert (choice.dimension, choice.found, choice.deterministic) == (1, False, True)


def test_a_coarsely_rounded_cycle_gets_no_dimension_though_e1_saturates():
    x = (np.sin(np.arange(4000) / 46) + np.random.default_rng(0).normal(0, 0.1, 4000)).round()
    choice = choose_dimension(x, 70)
    assert choice.deterministic
    assert choice.e1[:3].max() >= 0.85
    assert (choice.dimension, choice.found) == (6, False)
