import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from phasecast_edge.core.buffer import Buffer
from phasecast_edge.core.events import Slot


@given(st.lists(st.integers(-12, 70), min_size=1, max_size=60), st.integers(-12, 12))
def test_the_buffer_is_a_window_on_slots_by_time(moves, shift):
    buffer, stored, newest = Buffer(60, 10), {}, 1000
    for number, move in enumerate(moves):
        place = newest + move
        buffer.put(Slot(place * 60, float(number), 1, 0, 0))
        stored[place] = number
        newest = max(stored)
        stored = {place: value for place, value in stored.items() if place > newest - 10}
        np.testing.assert_array_equal(buffer.values(), [stored.get(newest - back, np.nan) for back in range(9, -1, -1)])
    expected = [stored.get(newest + shift - back, np.nan) for back in range(9, -1, -1)]
    np.testing.assert_array_equal(buffer.values_until((newest + shift) * 60), expected)
