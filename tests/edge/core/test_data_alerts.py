import json
from dataclasses import replace

import numpy as np
import pytest

from phasecast_edge.core.events import Now, Slot
from phasecast_edge.core.flat_stretches import longest_flat_stretches
from phasecast_edge.grid import DAY, iso
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.reader import read_history
from tests.benchmarks.bench_data_alerts import as_it_is, specs
from tests.support.bundles import loaded_bundle
from tests.support.timeline import STEP, T0, Driver

LOAD = simulate_feeder(16).load[-120:]
NOISE = np.random.default_rng(1).normal(0, 0.01, 400)


def trained_on(load, interval=STEP):
    """The test bundle, with the range and flat stretches of another load."""
    bundle = loaded_bundle()
    flat = longest_flat_stretches(np.asarray(load, dtype=float), interval)._asdict()
    training = replace(bundle.spec.training, low=np.nanmin(load), high=np.nanmax(load), **flat)
    return replace(bundle, spec=replace(bundle.spec, training=training, interval=interval))


def story(driver):
    alerts = driver.alerts("data")
    assert len({alert["id"] for alert in alerts}) == sum(alert["state"] == "raised" for alert in alerts)
    return [(alert["kind"], alert["state"]) for alert in alerts]


def whole(kind):
    return [(kind, "raised"), (kind, "cleared")]


def solar(days, daylight, peak):
    hours = np.arange(days * 96) / 4 % 24
    clouds = np.random.default_rng(2).uniform(0.7, 1, len(hours))
    return -peak * clouds * np.cos(np.pi * (hours - 12) / daylight) * (np.abs(hours - 12) < daylight / 2)


@pytest.mark.parametrize("absurd", [9999, -32768, 4.29e9, 1e300])
def test_an_absurd_value_is_counted_and_changes_no_message(absurd):
    clean, dirty = Driver().play(LOAD[:10]), Driver().play(LOAD[:5])
    dirty.send(5 * STEP + 60, absurd)
    dirty.send(2 * STEP - 60, absurd, at=5 * STEP + 61)
    assert dirty.play(LOAD[5:10], first=6).messages == clean.messages
    assert dirty.core.counters["implausible"] == 2


def test_a_new_peak_a_doubled_load_a_reversed_flow_and_a_trip_get_through():
    high = loaded_bundle().spec.training.high
    values = [*LOAD[:5], 2 * high, *(2 * LOAD[:20]), -high, 3.0, 0.0, 3.0]
    driver = Driver().play(values)
    assert list(driver.values.values()) == values
    assert story(driver) == []


@pytest.mark.parametrize("history", [[0.0] * 99, [0.02] * 99, [90.0] * 99, NOISE, np.abs(NOISE) / 1e5])
def test_a_training_range_that_tells_nothing_rejects_only_the_absurd(history):
    driver = Driver(trained_on(history)).play([4.0, 412.5, 4.29e9])
    assert list(driver.values.values()) == [4.0, 412.5]


def test_a_change_of_unit_raises_an_alert_and_stays_out_of_the_history():
    load = 5 + np.sin(np.arange(60) / 9)
    driver = Driver().play([*load[:20], *(1000 * load[20:50])])
    assert (driver.core.status()["health"], driver.core.status()["reasons"]) == ("no_data", ["implausible"])
    driver.tick(50 * STEP + 20)
    driver.play(load[50:], first=51)
    assert story(driver) == whole("implausible")
    assert list(driver.values.values()) == [*load[:20], *load[50:]]


def test_a_glitch_of_seconds_raises_nothing():
    driver = Driver()
    for second in range(1, 20):
        driver.send(second, 65535.0)
    assert story(driver) == []


def test_silence_is_raised_once_and_cleared_by_a_new_reading_alone():
    driver = Driver().play(LOAD[:2])
    driver.tick(5 * STEP)
    assert story(driver) == []
    driver.send(2 * STEP, float(LOAD[1]), at=5 * STEP)
    for slot in (6, 7, 50):
        driver.tick(slot * STEP)
    assert driver.core.status()["health"] == "no_data"
    driver.send(50 * STEP + 1, 3.0)
    assert story(driver) == whole("silence")
    assert driver.alerts("data")[0]["time"] == iso(T0 + 2 * STEP)


def test_silence_is_raised_when_nothing_ever_came():
    driver = Driver()
    for at in (0, 3 * STEP, 3 * STEP + 10):
        assert story(driver) == []
        driver.tick(at)
    assert story(driver) == [("silence", "raised")]


@pytest.mark.parametrize("value", [3.0, 0.0])
def test_a_held_value_is_no_fault_until_max_hold(value):
    driver = Driver(mode="hold", max_hold=DAY).play([value])
    for slot in range(2, 98):
        driver.tick(slot * STEP)
    assert story(driver) == []
    driver.tick(98 * STEP)
    assert story(driver) == [("silence", "raised")]


@pytest.mark.parametrize(("kind", "values"), [("stuck", [4.125] * 30), ("dead", NOISE[-30:]), ("dead", [0.0] * 30)])
def test_a_stuck_or_dead_meter_raises_an_alert_and_marks_its_forecasts(kind, values):
    driver = Driver().play([3.0, 3.1, *values])
    assert driver.forecasts[-1]["quality"] == driver.core.status()["health"] == "degraded"
    assert kind in driver.forecasts[-1]["reasons"]
    assert kind in driver.core.status()["reasons"]
    assert kind not in driver.play([3.0], first=33).forecasts[-1]["reasons"]
    assert story(driver) == whole(kind)
    assert driver.alerts("data")[0]["time"] == iso(T0 + 3 * STEP)


def test_winter_nights_do_not_alarm_a_solar_feeder_trained_in_summer_but_a_lost_day_does():
    driver = Driver(trained_on(solar(14, daylight=18, peak=8))).play(solar(3, daylight=5, peak=0.12))
    assert story(driver) == []
    assert story(driver.play([0] * 96, first=3 * 96 + 1)) == [("dead", "raised")]


def test_a_coarse_meter_may_repeat_itself():
    coarse = np.round(simulate_feeder(20).load + 5)
    driver = Driver(trained_on(coarse[: 14 * 96])).play(coarse[-4 * 96 :])
    assert story(driver) == []


def test_restarts_neither_repeat_nor_lose_a_data_alert():
    values = [3.0, *[4.125] * 10, 4000, 4100, 4200, 4300, 4.0, *[0.0] * 14, 3.0]
    broken = Driver()
    for slot, value in enumerate(values, 1):
        broken.play([value], first=slot)
        state, learned, broken.core = json.dumps(broken.core.snapshot()), broken.core.learned(), Driver().core
        broken.core.restore(json.loads(state), Now(T0 + slot * STEP, slot * STEP), learned)
        broken.core.warm(sorted(broken.slots.values()))
    assert broken.messages == Driver().play(values).messages
    assert sorted(story(broken)) == sorted(whole("stuck") + whole("implausible") + whole("dead"))


@pytest.mark.slow
def test_real_series_are_seldom_doubted_and_raise_no_alarm(shared_data):
    for path in sorted((shared_data / "series").glob("*.csv")):
        history = read_history([path], ReadOptions())
        for spec in specs(history).values():
            readings, refused, doubted, _, alerts = as_it_is(spec, history)
            assert (refused, alerts) == (0, None), path.name
            assert doubted < 0.002 * readings, path.name


@pytest.mark.parametrize("imported", [False, True])
def test_a_fault_that_is_over_is_a_hole_to_later_forecasts(imported):
    load = simulate_feeder(3).load[:150].tolist()
    stuck, holed = ([*load[:40], *[value] * 30, *load[70:]] for value in (4.125, None))
    driver = Driver(loaded_bundle("seasonal"))
    if imported:
        driver.core.warm(Slot(T0 + slot * STEP, value, 1, 0, 0) for slot, value in enumerate(stuck[:-1], 1))
    else:
        driver.play(stuck[:-1])
    forecast = driver.play(stuck[-1:], first=150).forecasts[-1]
    expected = Driver(loaded_bundle("seasonal")).play(holed).forecasts[-1]
    assert forecast["reasons"] == ["missing_readings"]
    assert [point["value"] for point in forecast["points"]] == [point["value"] for point in expected["points"]]


def test_watts_passing_through_zero_stay_refused_and_kilowatts_return_at_once():
    wrong = [*LOAD[:10], *(1000 * np.linspace(6, -3, 46) + 4), *[6000] * 3]
    driver = Driver().play([*wrong, 5.0])
    assert list(driver.values.values()) == pytest.approx([*LOAD[:10], 5.0])
    assert story(driver) == whole("implausible")


def test_silence_after_a_death_is_dated_when_it_was_raised():
    driver = Driver(mode="hold", max_hold=DAY)
    driver.send(STEP, 3.0)
    driver.core.interrupt(Now(T0 + STEP, STEP))
    driver.tick(4 * STEP)
    assert [(alert["kind"], alert["origin"]) for alert in driver.alerts("data")] == [("silence", iso(T0 + 4 * STEP))]
