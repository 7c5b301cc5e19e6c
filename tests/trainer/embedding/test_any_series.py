"""What every way of choosing an embedding must do, on any series."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasecast_trainer.embedding.cao import choose_dimension
from phasecast_trainer.embedding.cc import choose_by_cc
from phasecast_trainer.embedding.mutual_information import choose_delay

pytestmark = pytest.mark.filterwarnings("error")


def choices(x):
    return choose_by_cc(x, 20), choose_delay(x, 20), choose_dimension(x, 2)


@given(st.lists(st.integers(-2, 2) | st.floats(-1e9, 1e9), max_size=80))
def test_any_short_series_gets_a_usable_embedding(values):
    by_cc, by_information, by_cao = choices(np.array(values, dtype=float))
    assert 1 <= by_cc.delay <= 20
    assert 2 <= by_cc.dimension <= 10
    assert 1 <= by_information.delay <= 20
    assert 1 <= by_cao.dimension <= 10
    assert np.isfinite(np.r_[by_cc.curves.s_cor, by_information.curve]).all()


@pytest.mark.parametrize("x", [np.full(500, 0.1), np.array([]), np.array([1.0, 2.0, 4.0])])
def test_nothing_is_found_where_there_is_nothing(x):
    by_cc, by_information, by_cao = choices(x)
    assert (by_cc.delay, by_cc.dimension, by_information.delay, by_cao.dimension) == (1, 5, 1, 6)
    assert not any([by_cc.delay_found, by_cc.window_found, by_information.found, by_cao.found, by_cao.deterministic])


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([1e-200, 1e-3, 3.7, 1e200]), st.integers(-1000, 1000), st.integers(0, 2))
def test_the_unit_does_not_matter(seed, scale, offset, decimals):
    x = (4 * np.sin(np.arange(400) / 7) + np.random.default_rng(seed).normal(size=400)).round(decimals)
    (cc_a, information_a, cao_a), (cc_b, information_b, cao_b) = choices(x), choices((x + offset) * scale)
    np.testing.assert_allclose(cc_a.curves.s_cor, cc_b.curves.s_cor, atol=1e-12)
    np.testing.assert_allclose(information_a.curve, information_b.curve, atol=1e-12)
    np.testing.assert_allclose(cao_a.e1, cao_b.e1, rtol=1e-6)
    assert (cc_a.delay, cc_a.dimension, information_a.delay) == (cc_b.delay, cc_b.dimension, information_b.delay)


@pytest.mark.parametrize("choose", [choose_by_cc, choose_delay, choose_dimension])
def test_a_gap_is_refused(choose):
    with pytest.raises(ValueError, match="fill its gaps"):
        choose(np.r_[np.arange(50.0), np.nan], 2)
