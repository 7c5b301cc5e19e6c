import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from phasecast_trainer.algorithms.sampling import spread_indices


@given(st.integers(0, 10**7), st.integers(1, 500))
def test_indices_are_distinct_ordered_and_in_range(count, limit):
    indices = spread_indices(count, limit)
    assert len(indices) == min(count, limit)
    assert (np.diff(np.r_[-1, indices, count]) > 0).all()


def test_one_reading_a_day_still_covers_every_time_of_day():
    assert len(np.unique(spread_indices(96 * 500, 500) % 96)) == 96
