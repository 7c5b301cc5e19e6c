import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from phasecast_trainer.embedding.vectors import delay_vectors, nearest_neighbours


def test_vectors_run_from_oldest_to_newest():
    assert delay_vectors(np.arange(6.0), 2, 3).tolist() == [[0, 2, 4], [1, 3, 5]]
    assert delay_vectors(np.arange(4.0), 2, 3).shape == (0, 3)


@given(st.integers(0, 999), st.integers(3, 120), st.integers(1, 3), st.integers(0, 40), st.integers(0, 3))
def test_neighbours_equal_an_exhaustive_search(seed, count, dimension, theiler, decimals):
    walk = np.random.default_rng(seed).normal(scale=0.3, size=count).cumsum().round(decimals)
    vectors = delay_vectors(walk, 1, dimension)
    rows = np.arange(len(vectors))
    distances = cdist(vectors, vectors, "chebyshev")
    distances[(distances == 0) | (np.abs(rows - rows[:, None]) <= theiler)] = np.inf

    found = nearest_neighbours(vectors, rows, theiler)

    assert np.array_equal(found < 0, np.isinf(distances.min(axis=1)))
    np.testing.assert_allclose(distances[rows, found], distances.min(axis=1), atol=1e-8)
