import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasecast_trainer.embedding.surrogates import SurrogateTest, iaaft
from tests.support.signals import henon


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=40))
def test_a_surrogate_has_exactly_the_same_values(values):
    assert sorted(iaaft(np.array(values), np.random.default_rng(0))) == sorted(values)


def test_a_surrogate_keeps_the_spectrum_and_loses_the_rule():
    x = henon(2048)
    surrogate = iaaft(x, np.random.default_rng(0))
    spectrum, kept = np.abs(np.fft.rfft([x, surrogate]))
    assert np.linalg.norm(kept - spectrum) < 0.03 * np.linalg.norm(spectrum)
    broken, obeyed = (np.std(s[2:] - (1 - 1.4 * s[1:-1] ** 2 + 0.3 * s[:-2])) for s in (surrogate, x))
    assert obeyed < 1e-9
    assert broken > 0.5


def test_the_seed_decides_the_surrogate():
    first, again, other = (iaaft(henon(200), np.random.default_rng(seed)) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(("value", "p_value"), [(0.5, 0.05), (1, 0.1), (99, 1)])
def test_the_p_value_is_the_rank_with_ties_against(value, p_value):
    assert SurrogateTest(value, np.arange(1.0, 20)).p_value == p_value


def test_a_missing_exponent_is_no_evidence():
    assert math.isnan(SurrogateTest(math.nan, np.ones(19)).p_value)
    assert math.isnan(SurrogateTest(0, np.array([1, np.nan])).p_value)
