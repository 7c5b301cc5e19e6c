import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasecast_edge.core.events import Now
from phasecast_edge.grid import iso
from tests.support.timeline import STEP, T0, Driver


def test_a_reading_at_the_slots_end_closes_it_at_once():
    driver = Driver()
    assert driver.send(300, 1.0) == []
    (forecast,) = driver.send(STEP, 3.0)
    assert forecast["origin"] == iso(T0 + STEP)
    assert driver.values == {STEP: 2.0}


def test_a_later_reading_closes_the_slot_and_is_no_part_of_it():
    driver = Driver()
    driver.send(300, 1.0)
    (forecast,) = driver.send(STEP + 1, 10.0)
    assert forecast["points"][0]["value"] == pytest.approx(1.0)


def test_a_slot_closes_after_the_grace_period_and_silence_makes_no_more():
    driver = Driver(grace=10)
    driver.send(800, 1.0, at=5000)
    assert driver.tick(5109) == []
    assert len(driver.tick(5110)) == 1
    assert driver.tick(9000) == []


def test_late_readings_mend_without_a_second_forecast():
    driver = Driver().play([1, None, 3])
    assert driver.send(2 * STEP, 2.0, at=3 * STEP) == []
    assert driver.send(STEP - 60, 5.0, at=3 * STEP) == []
    assert driver.values == {STEP: 3.0, 2 * STEP: 2.0, 3 * STEP: 3.0}
    assert driver.core.counters["late"] == 2


def test_a_reading_for_a_slot_before_the_open_one_is_late():
    driver = Driver().play([1])
    driver.send(4 * STEP + 5, 4.0)
    assert driver.send(2 * STEP, 2.0, at=4 * STEP + 6) == []
    assert driver.values[2 * STEP] == 2.0


def test_nearest_takes_one_drifting_reading_an_interval():
    driver = Driver(mode="nearest")
    for slot, drift in enumerate([-20, 15, -5, 40, 0], 1):
        driver.send(slot * STEP + drift, float(slot))
    assert driver.values == {slot * STEP: slot for slot in range(1, 6)}
    assert len(driver.forecasts) == 5


def test_nearest_keeps_the_closest_of_many():
    driver = Driver(mode="nearest")
    for time in (500, 890, 920, 1200):
        driver.send(time, time / 100)
    assert driver.values == {STEP: 8.9}


def test_hold_weighs_values_by_time():
    driver = Driver(mode="hold")
    for time, value in ((0, 10.0), (600, 40.0), (2 * STEP + 1, 0.0)):
        driver.send(time, value)
    assert driver.values == {0: 10.0, STEP: 20.0, 2 * STEP: 40.0}


def test_hold_keeps_closing_slots_until_max_hold():
    driver = Driver(mode="hold", max_hold=1800, grace=10)
    driver.send(100, 7.0)
    assert [len(driver.tick(slot * STEP + 10)) for slot in range(1, 6)] == [1, 1, 1, 0, 0]
    driver.send(100 * STEP - 1, 8.0)
    driver.tick(100 * STEP + 10)
    assert driver.values == {STEP: 7.0, 2 * STEP: 7.0, 3 * STEP: 7.0, 100 * STEP: 8.0}


def test_hold_ends_when_the_source_dies():
    driver = Driver(mode="hold")
    driver.send(100, 7.0)
    driver.core.interrupt(Now(T0 + 200, 200))
    driver.tick(3 * STEP + 20)
    assert driver.values == {STEP: 7.0}


def test_hold_mends_the_slots_that_a_late_change_covers():
    driver = Driver(mode="hold")
    driver.send(1, 10.0)
    driver.send(3 * STEP, 10.0)
    assert driver.send(STEP + 450, 20.0, at=3 * STEP) == []
    assert driver.values == {STEP: 10.0, 2 * STEP: 15.0, 3 * STEP: 20.0}


@pytest.mark.parametrize("mode", ["mean", "hold"])
def test_one_reading_a_second(mode):
    driver = Driver(mode=mode)
    for time in range(1, 6 * STEP + 1):
        driver.send(time, time / STEP)
    assert driver.values == pytest.approx({slot * STEP: slot - 0.5 for slot in range(1, 7)}, abs=0.6 / STEP)
    assert len(driver.forecasts) == 6


READINGS = st.dictionaries(st.integers(1, 4 * STEP - 1), st.floats(-5, 5), min_size=1, max_size=25)


@given(READINGS, st.integers(0, 99))
def test_slot_means_do_not_depend_on_order_or_repeats(readings, seed):
    arrivals = list(readings.items()) * 2
    random.Random(seed).shuffle(arrivals)
    driver = Driver()
    for time, value in arrivals:
        driver.send(time, value, at=0, wall=99 * STEP)
    driver.tick(10 * STEP)
    groups = {}
    for time, value in readings.items():
        groups.setdefault(math.ceil(time / STEP) * STEP, []).append(value)
    assert driver.values == pytest.approx({end: sum(values) / len(values) for end, values in groups.items()})
    origins = [forecast["origin"] for forecast in driver.forecasts]
    assert origins == sorted(set(origins))


@given(READINGS, st.integers(0, 99))
def test_held_means_match_a_staircase_in_any_order(readings, seed):
    arrivals = list(readings.items()) * 2
    random.Random(seed).shuffle(arrivals)
    driver = Driver(mode="hold", max_hold=9000)
    for time, value in [(0, 1.0), *arrivals, (4 * STEP, 0.0)]:
        driver.send(time, value, at=0, wall=99 * STEP)
    stairs = [1.0]
    for second in range(1, 4 * STEP):
        stairs.append(readings.get(second, stairs[-1]))
    expected = {end: sum(stairs[end - STEP : end]) / STEP for end in range(STEP, 5 * STEP, STEP)}
    assert driver.values == pytest.approx({0: 1.0} | expected, abs=1e-9)


@pytest.mark.parametrize("pace", [0, 1])
def test_hold_ends_at_the_stamp_of_a_bad_value_however_fast_it_is_played(pace):
    driver = Driver(mode="hold")
    driver.send(0, 8.0, at=0)
    driver.core.interrupt(Now(T0, 300 * pace), T0 + 300)
    for time in (600, STEP):
        driver.send(time, 2.0, at=time * pace)
    assert driver.values[STEP] == pytest.approx(5.0)


@pytest.mark.parametrize(("times", "later"), [((100, 700), 5), ((100, 700), 30), ((100, 200, 700), 30)])
def test_a_late_reading_between_others_mends_its_slot_once(times, later):
    driver = Driver()
    for slot in range(later + 1):
        for time in times:
            driver.send(slot * STEP + time, 10.0)
    for time in (400, 400, *times):
        driver.send(time, 16.0, at=(later + 1) * STEP)
    assert driver.values[STEP] == pytest.approx(10 + 6 / (len(times) + 1))
