import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from phasecast_trainer.embedding import cc
from phasecast_trainer.embedding.correlation import correlation_integrals
from phasecast_trainer.embedding.vectors import delay_vectors
from tests.support.signals import LORENZ_28, LORENZ_46, fixture_a, lorenz


def test_fixture_a():
    curves = cc.cc_curves(fixture_a(), 3)
    s_mean, s_spread = [0.016102301, 0.008311554, 0.002173623], [0.027248852, 0.015727931, 0.013302485]
    assert curves.delays.tolist() == [1, 2, 3]
    assert curves.s_mean == pytest.approx(s_mean, abs=1e-8)
    assert curves.s_spread == pytest.approx(s_spread, abs=1e-8)
    assert curves.s_cor == pytest.approx(np.add(s_mean, s_spread), abs=1e-8)


@pytest.mark.parametrize(("parameters", "low", "high"), [(LORENZ_46, 9, 13), (LORENZ_28, 14, 20)])
def test_delay_of_lorenz(parameters, low, high):
    choice = cc.choose_by_cc(lorenz(3000, parameters), 60)
    assert choice.delay_found
    assert low <= choice.delay <= high


@given(st.integers(0, 999), st.integers(1, 3), st.sampled_from([6, 63, 64, 65, 128, 129, 200]), st.integers(0, 3))
def test_bit_counts_equal_pairwise_distances(seed, count, length, decimals):
    series = (np.random.default_rng(seed).normal(size=(count, length)) * 2**decimals).round() / 2**decimals
    expected = [
        [[np.mean(pdist(delay_vectors(row, 1, m), "chebyshev") <= r) for row in series] for r in cc.RADII]
        for m in range(1, 6)
    ]
    np.testing.assert_allclose(correlation_integrals(series, cc.RADII, 5), expected, atol=1e-12)


def test_blocks_agree_with_the_exact_curves(monkeypatch):
    x = lorenz(4000)
    exact = cc.cc_curves(x, 40)
    monkeypatch.setattr(cc, "BLOCK_POINTS", 500)
    blocked = cc.cc_curves(x, 40)
    assert 0 < np.abs(blocked.s_cor - exact.s_cor).max() < 0.1 * exact.s_cor.max()


def test_a_long_series_is_read_only_in_part(monkeypatch):
    read = []

    def counting(series, *rest):
        read.append(series.size)
        return correlation_integrals(series, *rest)

    monkeypatch.setattr(cc, "correlation_integrals", counting)
    cc.cc_curves(np.random.default_rng(0).normal(size=1_000_000), 1)
    assert cc.MAX_POINTS / 2 < sum(read) <= cc.MAX_POINTS


@pytest.mark.parametrize(("dip", "expected"), [(12, (4, 12, True)), (40, (5, 16, False)), (50, (5, 16, False))])
def test_the_window_sets_the_dimension_only_within_range(monkeypatch, dip, expected):
    delays = np.arange(1, 51)
    s_cor = np.where(delays == dip, 0.0, 1.0)
    monkeypatch.setattr(cc, "cc_curves", lambda *_: cc.CcCurves(delays, s_cor, np.abs(delays - 4.0), s_cor))
    choice = cc.choose_by_cc(np.zeros(500), 50)
    assert choice.delay == 4
    assert (choice.dimension, choice.window, choice.window_found) == expected
