import numpy as np
import pytest

from phasecast_edge.bundle.spec import Inflection
from phasecast_edge.core.sharp_degree import certain_after, inflection_points, sharp_degree, signed_sharpness

RULE = Inflection(scale=1.0, threshold=0.1, smoothing=1, arm=4, leads=(2, 3, 4), notice=3, probability=0.4)


@pytest.mark.parametrize(("before", "after", "sharp"), [(0.7, 0.7, 0), (1, -1, 0.292893), (-1, 1, -0.292893)])
def test_a_straight_line_and_a_right_angle(before, after, sharp):
    assert signed_sharpness(np.array(before), np.array(after)) == pytest.approx(sharp, abs=1e-6)


def test_corners_are_found_with_their_kind():
    load = np.interp(np.arange(80), [0, 20, 50, 79], [0, 10, -5, 9.5])
    assert np.argwhere(inflection_points(load, RULE)).tolist() == [[20, 0], [50, 1]]


def test_the_sharp_degree_is_known_after_75_minutes_and_a_point_certain_after_135():
    rng = np.random.default_rng(0)
    load = rng.normal(size=400).cumsum()
    assert certain_after(RULE) * 15 == 135
    for stop in range(40, 400, 7):
        np.testing.assert_allclose(sharp_degree(load[:stop], RULE)[:-5], sharp_degree(load, RULE)[: stop - 5])
        np.testing.assert_array_equal(
            inflection_points(load[:stop], RULE)[:-9], inflection_points(load, RULE)[: stop - 9]
        )
