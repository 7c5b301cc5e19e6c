from dataclasses import replace

import pytest

from phasecast_edge.bundle.weather import WeatherInput
from phasecast_edge.core.events import Reading
from phasecast_edge.core.measured_weather import WeatherJudge
from phasecast_edge.grid import DAY, HOUR
from tests.support.bundles import loaded_bundle


def admitted(channel, typical, values, step=HOUR):
    weather = WeatherInput(channels=(channel,), window=96, hold=4, typical=(typical,) * 3)
    spec = replace(loaded_bundle().spec, inputs=(weather,))
    judge, start = WeatherJudge(spec), spec.trained_span[1]
    verdicts = [judge.admits(channel, Reading(start + place * step, value)) for place, value in enumerate(values)]
    assert bool(judge.faults()) != verdicts[-1]
    return verdicts


@pytest.mark.parametrize(("typical", "wrong"), [(2, 35.6), (15, 59), (10, 283), (283, 10)])
def test_temperatures_in_another_unit_are_refused_from_the_start_or_from_the_change(typical, wrong):
    assert admitted("temperature", typical, [wrong] * 3) == [False] * 3
    assert admitted("temperature", typical, [typical, wrong, wrong, typical]) == [True, False, False, True]


def test_a_summer_after_a_winters_training_and_a_cold_snap_are_believed():
    assert all(admitted("temperature", -5, [*range(-5, 45, 2), -10], step=DAY))


@pytest.mark.parametrize(("typical", "wrong"), [(70, 0.7), (0.7, 70)])
def test_a_share_is_not_taken_for_a_percentage(typical, wrong):
    assert admitted("humidity", typical, [typical, wrong]) == [True, False]
