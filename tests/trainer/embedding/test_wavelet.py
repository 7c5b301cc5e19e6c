import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasecast_trainer.embedding.wavelet import a_trous, reach

NOISE = np.random.default_rng(0).normal(size=200)


@pytest.mark.parametrize(
    ("name", "smooth"),
    [("b3", [1, 1.0625, 1.4375, 2.5625, 5.0625, 8.625, 10.5, 8.625]), ("haar", [1, 1.5, 3, 6, 12, 12, 6, 3])],
)
def test_the_first_level_has_the_known_values(name, smooth):
    assert a_trous(np.array([1.0, 2, 4, 8, 16, 8, 4, 2]), 1, name)[1].tolist() == smooth


def test_the_haar_smooth_is_a_trailing_mean():
    np.testing.assert_allclose(a_trous(NOISE, 4)[-1, 15:], np.convolve(NOISE, np.full(16, 1 / 16), "valid"))


@given(st.integers(0, 5), st.sampled_from(["haar", "b3"]), st.integers(1, 200))
def test_components_sum_to_the_series_and_read_only_their_reach_of_the_past(levels, name, stop):
    whole = a_trous(NOISE, levels, name)
    np.testing.assert_allclose(whole.sum(axis=0), NOISE, atol=1e-12)
    window = NOISE[max(stop - 1 - reach(levels, name), 0) : stop]
    np.testing.assert_allclose(a_trous(window, levels, name)[:, -1], whole[:, stop - 1], atol=1e-12)
