import json

import numpy as np
import pytest

from phasecast_edge.core.events import Now, Slot
from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support.bundles import loaded_bundle, untrained_bundle
from tests.support.timeline import STEP, T0, Driver

LOAD = simulate_feeder(4).load
EVENING = 2 * 96 + int(LOAD[2 * 96 : 3 * 96].argmax())


def doubted(driver):
    return [place for place, forecast in enumerate(driver.forecasts) if "doubted" in forecast["reasons"]]


def spoilt(value):
    return [*LOAD[:EVENING], value, *LOAD[EVENING + 1 :]]


@pytest.mark.parametrize("mode", ["mean", "nearest"])
@pytest.mark.parametrize("glitch", [0.0, 30.0, -7.0])
def test_a_glitch_is_degraded_and_then_a_hole(mode, glitch):
    bundle = loaded_bundle("seasonal")
    driver, holed = Driver(bundle, mode=mode).play(spoilt(glitch)), Driver(bundle, mode=mode).play(spoilt(None))
    assert doubted(driver) == [EVENING]
    assert driver.forecasts[EVENING]["quality"] == "degraded"
    later = [[forecast["points"] for forecast in one.forecasts[-100:]] for one in (driver, holed)]
    assert later[0] == later[1]
    assert (driver.core.counters["doubted"], driver.core.counters["glitches"]) == (1, 1)


def test_a_starter_doubts_a_glitch_by_the_scale_that_it_learned():
    assert doubted(Driver(untrained_bundle()).play(1e6 * np.array(spoilt(0.0)))) == [EVENING]


def test_a_starter_judges_its_first_reading_by_an_imported_history():
    driver = Driver(untrained_bundle())
    driver.core.warm(Slot(T0 + slot * STEP, value, 1, 0, 0) for slot, value in enumerate(LOAD[:EVENING].tolist(), 1))
    assert doubted(driver.play([0.0], first=EVENING + 1)) == [0]


def test_a_starter_on_a_feeder_that_was_off_believes_its_load_in_any_unit():
    noise = np.random.default_rng(1).normal(0, 5, 200)
    assert len(Driver(untrained_bundle()).play([*noise, *(1e6 * LOAD[:9])]).forecasts) == 209


def test_a_glitch_raises_no_alert_by_forecast_but_a_load_past_its_limit_cannot_wait():
    near, past = (Driver(overload_above=limit).play(spoilt(30.0)) for limit in (30.01, 20))
    assert near.alerts("overload") == []
    assert past.alerts("overload")[0]["kind"] == "measured"


def test_a_step_is_believed_one_reading_later_and_at_once_when_it_is_a_habit():
    blocks = 6.0 * (np.arange(len(LOAD)) % 48 >= 30)
    driver = Driver().play(LOAD + blocks)
    assert doubted(driver)[:2] == [30, 48]
    assert max(doubted(driver)) < 2 * 96
    assert driver.core.counters["glitches"] == 0


@pytest.mark.parametrize(("height", "is_learned"), [(8.0, True), (None, False)])
def test_frequent_spikes_become_a_habit_but_drops_to_zero_never_do(height, is_learned):
    load = LOAD + 5
    load[10::20] = 0 if height is None else load[10::20] + height
    assert (370 not in doubted(Driver().play(load))) == is_learned


def test_a_load_that_passes_through_zero_or_falls_to_a_thousandth_is_believed():
    assert len(Driver().play([-45.35, -0.042, 58.98]).forecasts) == 3
    driver = Driver().play([7.0, 7.1, *(0.0071 + LOAD[:96] / 1e4)])
    assert (len(driver.forecasts), doubted(driver)) == (98, [2])
    assert [alert["kind"] for alert in driver.alerts("data")] == ["dead"]


@pytest.mark.parametrize(("every", "is_spoilt"), [(300, True), (10, False)])
def test_one_zero_among_many_readings_spoils_its_slot_only_if_it_shifts_the_mean(every, is_spoilt):
    driver = Driver()
    for time in range(every, 3 * STEP + 1, every):
        driver.send(time, 0.0 if time == STEP + 600 else 7.0 + time / 1e5)
    assert doubted(driver) == [1] * is_spoilt


def test_a_held_glitch_is_doubted():
    driver = Driver(mode="hold").play([7.0, 7.1, 0.0, 7.2, 7.1])
    assert [driver.forecasts[place]["points"][0]["value"] for place in doubted(driver)] == [0.0]


def test_a_restart_changes_no_verdict():
    load, broken = spoilt(0.0)[EVENING - 3 : EVENING + 4], Driver(loaded_bundle("seasonal"))
    for slot, value in enumerate(load, 1):
        old = broken.play([value], first=slot).core
        broken.core = Driver(old.bundle).core
        broken.core.restore(json.loads(json.dumps(old.snapshot())), Now(T0 + slot * STEP, slot * STEP), old.learned())
        broken.core.warm(sorted(broken.slots.values()))
    assert broken.messages == Driver(old.bundle).play(load).messages
    assert doubted(broken) == [3]
