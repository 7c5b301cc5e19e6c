import math
from dataclasses import replace

import pytest

from phasecast_edge.core.forecasting import Forecast
from phasecast_edge.core.scale import Scale
from tests.support.bundles import loaded_bundle
from tests.support.timeline import T0


def published(value, size):
    spec = loaded_bundle().spec
    spec = replace(spec, training=replace(spec.training, low=0.0, high=size))
    curve = [value] * spec.horizon
    return Forecast(T0, curve, curve, curve, None, []).message("f1", spec, Scale(spec).decimals).payload["points"][-1]


@pytest.mark.parametrize("size", [2e-9, 0.02, 2.0, 2e6, 2e12])
def test_values_keep_seven_digits_and_stay_floats_in_any_unit(size):
    point = published(size / 3, size)
    assert point["p10"] == point["value"] == point["p90"] == pytest.approx(size / 3, rel=1e-6, abs=0)
    assert type(published(size, size)["value"]) is float


def test_a_value_that_rounds_to_zero_does_not_look_like_reverse_flow():
    assert repr(published(-1e-9, 2.0)["value"]) == "0.0"


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf])
def test_what_is_not_finite_is_never_spelled(value):
    with pytest.raises(ValueError, match="not finite"):
        published(value, 2.0)
