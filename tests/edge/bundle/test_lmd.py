import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasecast_edge.bundle.inputs import LmdInput
from phasecast_edge.bundle.lmd import local_mean_decomposition
from phasecast_edge.bundle.past import Past, Profile
from phasecast_edge.errors import InputError

WALK = np.random.default_rng(0).normal(size=300).cumsum()


def past_of(load):
    return Past(0, 900, load, Profile(np.zeros(1), "UTC"))


def test_it_separates_a_modulated_tone_from_a_slow_one():
    t = np.arange(2000) / 2000
    terms = (1 + 0.5 * np.cos(6 * np.pi * t)) * np.cos(160 * np.pi * t), 2 * np.sin(20 * np.pi * t)
    for part, term in zip(local_mean_decomposition(sum(terms), 3), terms, strict=False):
        assert np.corrcoef(part[200:1800], term[200:1800])[0, 1] > 0.98


@given(st.lists(st.integers(-3, 3) | st.floats(-1e6, 1e6), min_size=1, max_size=80), st.integers(1, 6))
def test_the_parts_sum_to_the_series_and_stay_near_its_size(values, count):
    x = np.array(values, dtype=float)
    parts = local_mean_decomposition(x, count)
    assert parts.shape == (count, len(x))
    np.testing.assert_allclose(parts.sum(axis=0), x, atol=1e-8)
    assert (np.abs(parts[:-1]) <= 2 * np.ptp(x)).all()


@pytest.mark.parametrize("x", [np.full(20, 412.5), np.arange(20.0), np.repeat([0.0, 1, 1, 2, 1], 4)])
def test_a_series_that_does_not_oscillate_is_all_rest(x):
    np.testing.assert_array_equal(local_mean_decomposition(x, 3), [0 * x, 0 * x, x])


def test_rounded_readings_decompose_alike_in_any_unit_and_in_single_precision():
    for start in range(0, 200, 5):
        x = 40 + WALK[start : start + 96].round()
        scaled = (x / 7.3).astype(np.float32).astype(float)
        np.testing.assert_allclose(local_mean_decomposition(scaled, 4) * 7.3, local_mean_decomposition(x, 4), atol=1e-3)


def test_the_input_holds_each_parts_newest_values_and_reads_nothing_later():
    lmd = LmdInput(window=48, parts=3, newest=2)
    tensor = lmd.build(past_of(WALK), np.array([100, 200]))
    np.testing.assert_allclose(tensor[0], local_mean_decomposition(WALK[53:101], 3)[:, [-1, -2]].ravel(), rtol=1e-6)
    np.testing.assert_array_equal(tensor[1:], lmd.build(past_of(WALK[200 - lmd.span : 201]), np.array([lmd.span])))


def test_a_hole_in_the_window_is_filled_and_flagged():
    past = past_of(np.where(np.arange(300) == 90, np.nan, WALK))
    assert np.isfinite(LmdInput(window=48, parts=3, newest=2).build(past, np.array([100]))).all()
    assert past.flags == {"missing_readings"}


@pytest.mark.parametrize("wrong", [{"window": 10**9}, {"window": 0}, {"parts": 99}, {"parts": 0}, {"newest": 49}])
def test_its_settings_are_bounded(wrong):
    with pytest.raises(InputError, match=f"{next(iter(wrong))} must be"):
        LmdInput(**{"window": 48, "parts": 3, "newest": 2} | wrong)
