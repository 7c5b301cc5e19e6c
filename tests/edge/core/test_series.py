import json
from collections import Counter
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from phasecast_edge.bundle.runner import ModelError
from phasecast_edge.core.events import Now
from phasecast_edge.core.sharp_degree import inflection_points
from phasecast_edge.grid import iso
from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support.bundles import loaded_bundle
from tests.support.timeline import STEP, T0, Driver

LOAD = simulate_feeder(20).load[-6 * 96 :]


def seconds(stamp):
    return datetime.fromisoformat(stamp).timestamp()


def test_the_first_reading_gives_a_flagged_forecast():
    (forecast,) = Driver().play([4.25]).forecasts
    assert (forecast["quality"], forecast["reasons"]) == ("degraded", ["warming_up"])
    assert [point["time"] for point in forecast["points"]] == [iso(T0 + step * STEP) for step in range(2, 14)]
    assert all(point["p10"] <= point["value"] == 4.25 <= point["p90"] for point in forecast["points"])


def test_forecasts_turn_good_when_the_buffer_is_full_and_degraded_at_a_hole():
    span = loaded_bundle().spec.span
    driver = Driver().play([*LOAD[: span + 1], None, 1.0])
    assert [forecast["quality"] for forecast in driver.forecasts] == ["degraded"] * span + ["good", "degraded"]
    assert driver.forecasts[-1]["reasons"] == ["missing_readings"]


def test_lags_go_by_time_not_by_row():
    load = [None if 20 <= slot < 30 else value for slot, value in enumerate(LOAD[:100])]
    forecast = Driver(loaded_bundle("seasonal")).play(load).forecasts[-1]
    assert [point["value"] for point in forecast["points"]] == pytest.approx(LOAD[4:16], abs=1e-4)


@pytest.mark.parametrize("value", [float("nan"), float("inf")])
def test_values_that_are_not_finite_are_counted(value):
    driver = Driver().play([value])
    assert driver.messages == []
    assert driver.core.status()["counters"] == {"not_finite": 1}


def broken_bundle(name, fault):
    def spoil(output):
        if fault == "raises":
            raise ModelError("out of memory")
        return output * np.nan

    class Broken:
        def run(self, inputs):
            outputs = loaded_bundle().runner.run(inputs)
            return outputs._replace(**{name: spoil(getattr(outputs, name))})

    return replace(loaded_bundle(), runner=Broken())


def test_failing_inflection_scores_are_counted_and_leave_the_forecast_as_it_is():
    driver, sound = Driver(broken_bundle("inflection", "nan")).play(LOAD), Driver().play(LOAD)
    assert driver.forecasts == sound.forecasts
    assert driver.alerts("inflection") == [] != sound.alerts("inflection")
    assert (driver.core.counters["inflection_error"], sound.core.counters["inflection_error"]) == (len(LOAD), 0)


@pytest.mark.parametrize("fault", ["raises", "nan"])
def test_a_failing_model_is_replaced_by_a_rule_that_says_so(fault):
    (forecast,) = Driver(broken_bundle("p90", fault)).play([2.5]).forecasts
    assert (forecast["quality"], forecast["reasons"]) == ("fallback", ["model_error"])
    assert all(point["p10"] < point["value"] == 2.5 < point["p90"] for point in forecast["points"])


def test_each_inflection_alert_is_raised_once_and_ends_as_the_load_decided():
    driver = Driver().play(LOAD)
    alerts = driver.alerts("inflection")
    raised = {alert["id"]: alert for alert in alerts if alert["state"] == "raised"}
    ended = [alert for alert in alerts if alert["state"] != "raised"]
    still_open = [alert for alert in driver.core.status()["open_alerts"] if alert["type"] == "inflection"]
    assert Counter(alert["id"] for alert in alerts + still_open) == dict.fromkeys(raised, 2)
    assert {alert["state"] for alert in ended} == {"confirmed", "cancelled"}
    points = inflection_points(LOAD, loaded_bundle().spec.inflection)
    for alert in ended:
        slot = int(seconds(raised[alert["id"]]["time"]) - T0) // STEP - 1
        if slot > 12:
            happened = points[slot - 2 : slot + 3, ["peak", "valley"].index(alert["kind"])].any()
            assert alert["state"] == ("confirmed" if happened else "cancelled")


def test_sensitivity_sets_how_many_alerts_are_raised():
    counts = [len(Driver(sensitivity=level).play(LOAD[:300]).alerts("inflection")) for level in (0, 0.5, 0.9)]
    assert 0 == counts[0] < counts[1] < counts[2]


@pytest.mark.parametrize("mode", ["mean", "nearest", "hold"])
def test_a_restored_core_carries_on_as_if_unbroken(mode):
    readings = [(300 * number + 7, float(value)) for number, value in enumerate(np.repeat(LOAD[:250], 3))]
    whole, broken = Driver(mode=mode), Driver(mode=mode)
    for number, (time, value) in enumerate(readings):
        whole.send(time, value)
        broken.send(time, value)
        if number % 37 == 0:
            old, broken.core = broken.core, Driver(mode=mode).core
            broken.core.restore(json.loads(json.dumps(old.snapshot())), Now(T0 + time, time), old.learned())
            broken.core.warm(sorted(broken.slots.values()))
    assert whole.alerts("inflection")
    assert broken.messages == whole.messages


def test_an_inflection_alert_is_cancelled_by_the_clock_when_telemetry_stops():
    driver, slot = Driver(), 0
    while not driver.alerts("inflection"):
        driver.play([LOAD[slot]], first=(slot := slot + 1))
    for later in range(1, 24):
        driver.tick((slot + later) * STEP)
        assert later > 8 or len(driver.alerts("inflection")) == 1
    assert [alert["state"] for alert in driver.alerts("inflection")] == ["raised", "cancelled"]
