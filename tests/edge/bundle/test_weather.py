from dataclasses import asdict, replace

import numpy as np
import pytest

from phasecast_edge.bundle.past import Past, Profile
from phasecast_edge.bundle.weather import WeatherInput
from phasecast_edge.errors import InputError
from phasecast_edge.records import parse_record

INPUT = WeatherInput(channels=("temperature",), window=8, hold=3, typical=(30.0, 10.0, 20.0))
RAMP = np.arange(40.0)


def built(temperature, origin):
    weather = {} if temperature is None else {"temperature": temperature}
    past = Past(0, 900, np.zeros(40), Profile(np.zeros(1), "UTC"), weather)
    return INPUT.build(past, np.array([origin]))[0].tolist(), past.flags


def test_it_is_the_maximum_minimum_and_mean_up_to_the_origin_and_no_further():
    assert built(RAMP, 20) == ([20, 13, 16.5], set())


@pytest.mark.parametrize("origin", range(20, 28))
def test_readings_that_come_seldom_raise_no_flag_and_need_only_the_span(origin):
    hourly = np.where(RAMP % 4 == 0, RAMP, np.nan)
    assert built(hourly, origin)[1] == set()
    assert built(hourly[origin - INPUT.span : origin + 1], INPUT.span) == built(hourly, origin)


def test_when_readings_stop_it_flags_and_fades_to_the_typical_values():
    stopped = np.where(RAMP <= 10, 0.0, np.nan)
    assert built(stopped, 13) == ([0, 0, 0], set())
    assert built(stopped, 17) == ([15, 5, 10], {"missing_weather"})
    assert built(stopped, 30) == built(None, 30) == ([30, 10, 20], {"missing_weather"})


@pytest.mark.parametrize(
    "wrong",
    [
        {"window": 10**9},
        {"hold": -1},
        {"hold": 9},
        {"channels": []},
        {"channels": ["load"]},
        {"channels": ["temperature"] * 2},
        {"typical": [1.0]},
        {"typical": [1e300, 0, 0]},
    ],
)
def test_a_spec_cannot_set_anything_unbounded(wrong):
    good = asdict(INPUT) | {"channels": ["temperature"], "typical": [1, 2, 3]}
    assert parse_record(WeatherInput, good) == replace(INPUT, typical=(1, 2, 3))
    with pytest.raises(InputError, match=next(iter(wrong))):
        parse_record(WeatherInput, good | wrong)
