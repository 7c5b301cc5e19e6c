import pytest

from phasecast_edge.core.events import Now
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


@pytest.mark.parametrize("first", [True, False])
def test_a_lone_stamp_of_the_present_or_future_does_not_block_old_data_played_fast(first):
    driver, wall = Driver(), 60 * DAY
    if not first:
        driver.send(0, 1.0, at=0, wall=wall)
    driver.send(wall + first * 30 * DAY, 1.0, at=0, wall=wall)
    for slot in range(1, 6):
        driver.send(slot * STEP, 1.0, at=0, wall=wall)
    assert origins(driver)[-5:] == stamps(range(STEP, 6 * STEP, STEP))


@pytest.mark.parametrize("age", [2 * DAY, 200 * DAY])
def test_back_fill_of_any_age_does_not_rewind_a_live_source(age):
    driver = Driver()
    driver.send(-age, 1.0)
    driver.send(STEP, 1.0)
    for slot in range(1, 6):
        driver.send(slot * STEP - age, 1.0, at=STEP + slot)
    driver.send(STEP, 1.0, at=STEP + 9)
    assert origins(driver) == stamps([-age, STEP])


def test_a_live_source_is_still_known_as_one_after_a_restart():
    driver, restarted = Driver().play([1, 1]), Driver()
    restarted.core.restore(driver.core.snapshot(), Now(T0 + 2 * STEP, 0))
    assert restarted.send(50 * STEP, 1.0, at=2 * STEP + 60) == []
    assert len(restarted.send(3 * STEP, 1.0)) == 1


def test_readings_between_long_gaps_in_old_data_are_all_forecast():
    driver, times = Driver(), [STEP, 3 * DAY, 6 * DAY, 6 * DAY + STEP, *range(9 * DAY, 9 * DAY + 3 * STEP, STEP)]
    for time in times:
        driver.send(time, 1.0, at=0, wall=YEAR)
    assert origins(driver) == stamps(times)


@pytest.mark.parametrize(("every", "pace"), [(10, 1), (10, 0), (STEP, 1)])
@pytest.mark.parametrize("ahead", [29 * 60, STEP])
def test_one_stamp_minutes_ahead_of_a_steady_source_is_set_aside(every, pace, ahead):
    driver = Driver()
    for time in range(every, 6 * STEP + 1, every):
        driver.send(time, 1.0, at=time * pace, wall=time if pace else YEAR)
        if time == 3 * STEP:
            assert driver.send(time + ahead, 2.0, at=time * pace, wall=time if pace else YEAR) == []
    assert driver.values == dict.fromkeys(range(STEP, 7 * STEP, STEP), 1.0)
    assert (driver.core.counters["far_ahead"], driver.core.counters["late"]) == (1, 0)


@pytest.mark.parametrize(("skew", "words"), [(7200, "2 h ahead of"), (-3600, "60 min behind")])
def test_a_clock_that_is_off_for_good_is_reported_until_it_is_right(skew, words):
    driver = Driver()
    for time in range(STEP, 4 * STEP, STEP):
        driver.send(time + skew, 1.0, at=time)
    assert words in driver.core.status()["faults"]["clock_skew"]
    assert "faults" not in driver.play([1, 1, 1], first=4).core.status()


@pytest.mark.parametrize("wall", [-YEAR, 0, YEAR])
def test_a_history_that_is_played_is_no_skew(wall):
    driver = Driver()
    for slot in range(1, 20):
        driver.send(slot * STEP, 1.0, at=slot / 100, wall=wall)
    assert "faults" not in driver.core.status()


@pytest.mark.parametrize("every", [STEP, 60])
def test_a_clock_that_is_set_back_an_hour_is_followed_with_nothing_lost(every):
    driver = Driver()
    for time in range(every, 12 * STEP + 1, every):
        is_set_back = time > 6 * STEP
        driver.tick(time - 1)
        driver.send(time + 7200 - 3600 * is_set_back, 3.0 + is_set_back / 8 + time / 1e6, at=time)
    assert driver.alerts("data") == []
    assert origins(driver)[-6:] == stamps(range(11 * STEP, 17 * STEP, STEP))
    assert min(driver.values[slot * STEP] for slot in range(11, 17)) > 3.125
