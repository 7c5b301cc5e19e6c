import pytest

from phasecast_edge.grid import DAY, iso
from tests.support.timeline import STEP, T0, Driver

YEAR = 365 * DAY


def origins(driver):
    return [forecast["origin"] for forecast in driver.forecasts]


def stamps(times):
    return [iso(T0 + time) for time in times]


@pytest.mark.parametrize("ahead", [YEAR, 4 * STEP])
def test_one_reading_far_ahead_is_set_aside(ahead):
    driver = Driver().play([1, 1])
    driver.send(2 * STEP + ahead, 2.0, at=2 * STEP + 5)
    driver.play([1, 1], first=3)
    assert origins(driver) == stamps(range(STEP, 5 * STEP, STEP))
    assert driver.core.counters["far_ahead"] == 1


def test_a_repeated_wild_reading_does_not_confirm_itself():
    driver = Driver().play([1])
    for _ in range(5):
        assert driver.send(YEAR, 2.0, at=STEP) == []


def test_a_jump_that_later_readings_confirm_is_followed_whole():
    driver = Driver().play([1])
    for slot in range(3):
        driver.send(YEAR + slot * STEP, 2.0, at=(2 + slot) * STEP)
    assert origins(driver) == stamps([STEP, YEAR, YEAR + STEP, YEAR + 2 * STEP])
    assert driver.core.counters["far_ahead"] == 0


def test_a_real_outage_needs_no_confirming_even_with_a_wrong_wall_clock():
    driver = Driver()
    driver.send(STEP, 1.0, wall=-YEAR)
    assert len(driver.send(5 * DAY, 1.0, wall=-YEAR + 5 * DAY)) == 1


def test_a_step_of_the_wall_clock_changes_nothing():
    driver = Driver()
    for slot, error in enumerate([-YEAR, -YEAR, 0, 0, YEAR, 0], 1):
        assert len(driver.send(slot * STEP, 1.0, wall=slot * STEP + error)) == 1


def test_a_stamp_in_1970_is_counted():
    driver = Driver().play([1])
    driver.send(-T0 + 60, 5.0, at=STEP)
    assert driver.values == {STEP: 1.0}
    assert driver.core.counters["bad_time"] == 1


@pytest.mark.parametrize("ahead", [YEAR, DAY])
def test_a_wild_first_reading_does_not_block_the_rest(ahead):
    driver = Driver()
    driver.send(ahead, 1.0, at=0)
    driver.play([1] * 5)
    assert origins(driver)[-3:] == stamps([3 * STEP, 4 * STEP, 5 * STEP])
    assert driver.core.counters["clock_set_back"] == 1


def test_a_burst_of_back_fill_is_not_a_clock_set_back():
    driver = Driver()
    driver.send(DAY, 1.0)
    for slot in range(1, 96):
        driver.send(slot * STEP, 1.0, at=DAY + slot)
    assert len(driver.forecasts) == 1
    assert len(driver.values) == 96
