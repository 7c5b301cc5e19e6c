import numpy as np
import pytest

from phasecast_trainer.auto.band import calibrate
from phasecast_trainer.auto.blend import choose_weights


def test_equals_share_the_weight_and_a_poor_candidate_is_dropped():
    a, b, c = np.random.default_rng(0).normal(size=(3, 5000))
    assert choose_weights({"a": a, "b": b, "poor": a + b + 3 * c}) == {"a": 0.5, "b": 0.5}


def test_a_weaker_candidate_joins_where_its_errors_cancel_the_others():
    a, b = np.random.default_rng(0).normal(size=(2, 5000))
    assert choose_weights({"good": a, "opposite": -2 * a + b / 10}) == pytest.approx({"good": 2 / 3, "opposite": 1 / 3})


def test_calibrated_widths_hold_four_fifths():
    rng = np.random.default_rng(0)
    widths = rng.uniform(0.5, 2, (5000, 3, 1)).repeat(2, axis=2)
    errors = rng.normal(size=(5000, 3)) * widths[..., 0] * [1, 2, 4]
    np.testing.assert_allclose(calibrate(widths, errors), np.outer([1, 2, 4], [1.2816] * 2), rtol=0.05)
