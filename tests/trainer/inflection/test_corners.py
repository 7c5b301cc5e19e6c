import numpy as np
import pytest

from phasecast_edge.core.sharp_degree import signed_sharpness
from phasecast_trainer.inflection.corners import corner_sharpness


@pytest.mark.parametrize("size", [1e-3, 1, 1e3])
def test_it_is_the_sharp_degree_that_the_gateway_settles_alerts_by(size):
    rng = np.random.default_rng(0)
    curves, (before, after) = rng.normal(0, size, (5, 3, 9)), rng.normal(size=(2, 9, 4))
    expected = signed_sharpness(curves @ before, curves @ after)
    np.testing.assert_allclose(corner_sharpness(curves, before, after), expected, atol=1e-12)
