import json
from dataclasses import replace

import numpy as np
import pytest

from phasecast_edge.core.drift import DriftJudge
from phasecast_edge.core.events import Now
from phasecast_edge.core.scale import Scale
from phasecast_edge.grid import iso
from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support.bundles import loaded_bundle
from tests.support.starters import MONDAY, starter, working_week
from tests.support.timeline import STEP, T0, Driver

DAY = 96
FEEDER = simulate_feeder(24).load


def points(forecasts, key):
    return np.array([[point[key] for point in forecast["points"]] for forecast in forecasts])


def following(load):
    return np.lib.stride_tricks.sliding_window_view(load[1:], 12)


def test_running_accuracy_is_that_of_the_published_forecasts():
    load = FEEDER[:40]
    driver = Driver(loaded_bundle("seasonal")).play(load)
    truth = following(np.r_[load, np.full(12, np.nan)])
    value, low, high = (points(driver.forecasts, key) for key in ("value", "p10", "p90"))
    mae, inside = np.nanmean(np.abs(truth - value)), ((low <= truth) & (truth <= high))[~np.isnan(truth)]
    accuracy = driver.core.status()["accuracy"]
    assert accuracy["mae"] == pytest.approx(mae, rel=0.02)
    assert 1 - accuracy["skill"] == pytest.approx(mae / np.nanmean(np.abs(truth - load[:, None])), rel=0.02)
    assert accuracy["coverage"] == pytest.approx(inside.mean(), abs=0.02)


@pytest.mark.parametrize("size", [0.5, 3.0])
def test_intervals_adapt_until_they_hold_four_fifths(size):
    load = FEEDER[: 14 * DAY] * size
    forecasts = Driver().play(load).forecasts[:-12]
    inside = (points(forecasts, "p10") <= following(load)) & (following(load) <= points(forecasts, "p90"))
    assert abs(inside[:DAY].mean() - 0.8) > 0.1
    assert inside[-7 * DAY :].mean() == pytest.approx(0.8, abs=0.04)


def test_slots_in_the_training_span_are_not_scored():
    bundle = loaded_bundle()
    training = replace(bundle.spec.training, start=iso(T0), end=iso(T0 + 200 * STEP))
    driver = Driver(replace(bundle, spec=replace(bundle.spec, training=training))).play(FEEDER[:200] * 3)
    widths = points(driver.forecasts, "p90") - points(driver.forecasts, "p10")
    assert np.ptp(widths, axis=0).max() < 1e-4
    assert driver.core.status()["accuracy"] is None
    assert driver.play(FEEDER[200:202] * 3, first=201).core.status()["accuracy"]["points"] == 1


def switched():
    """The usual feeder, then three days of a quiet one that wanders, then the usual one again."""
    quiet = 3 + np.random.default_rng(0).normal(0, 0.02, 3 * DAY).cumsum()
    return np.r_[FEEDER[: 3 * DAY], quiet, FEEDER[6 * DAY : 11 * DAY]]


def test_drift_is_raised_once_serves_persistence_and_clears_on_recovery():
    load = switched()
    driver = Driver(loaded_bundle("seasonal")).play(load)
    raised, cleared = driver.alerts("drift")
    assert (raised["state"], cleared["state"], raised["id"]) == ("raised", "cleared", cleared["id"])
    fallbacks = [number for number, forecast in enumerate(driver.forecasts) if forecast["quality"] == "fallback"]
    assert fallbacks == list(range(fallbacks[0], fallbacks[-1] + 1))
    assert 3 * DAY < fallbacks[0] < 4.5 * DAY
    assert 6 * DAY < fallbacks[-1] < 9 * DAY
    assert raised["origin"] == driver.forecasts[fallbacks[0]]["origin"]
    served = [driver.forecasts[number] for number in fallbacks]
    assert all(forecast["reasons"] == ["drift"] for forecast in served)
    np.testing.assert_allclose(points(served, "value"), np.repeat(load[fallbacks, None], 12, axis=1), atol=1e-5)


@pytest.mark.parametrize("model", [pytest.param("persistence", marks=pytest.mark.slow), "seasonal"])
def test_the_usual_feeder_raises_no_drift(model):
    assert Driver(loaded_bundle(model)).play(FEEDER).alerts("drift") == []


def restarted(driver, bundle, **settings):
    old, driver.core = driver.core, Driver(bundle, **settings).core
    driver.core.restore(json.loads(json.dumps(old.snapshot())), Now(T0, 0), old.learned())
    driver.core.warm(sorted(driver.slots.values()))


def test_restarts_change_no_interval_drift_or_limit_alert():
    bundle, load = loaded_bundle("seasonal"), switched()
    whole, broken = Driver(bundle, overload_above=6.0).play(load), Driver(bundle, overload_above=6.0)
    for first in range(0, len(load), 23):
        broken.play(load[first : first + 23], first + 1)
        restarted(broken, bundle, overload_above=6.0)
    assert whole.alerts("drift")
    assert whole.alerts("overload")
    assert broken.messages == whole.messages


def test_a_new_bundle_starts_afresh_and_ends_the_old_ones_drift():
    driver = Driver(loaded_bundle("seasonal")).play(switched()[: 5 * DAY])
    restarted(driver, loaded_bundle("persistence"))
    assert driver.core.status()["accuracy"] is None
    driver.play([3.0], first=5 * DAY + 1)
    assert [alert["state"] for alert in driver.alerts("drift")] == ["raised", "cleared"]
    assert driver.forecasts[-1]["quality"] == "good"


@pytest.mark.parametrize(("bad_slots", "drifting"), [(20, False), (30, True)])
def test_a_model_that_learns_drifts_only_after_a_whole_horizon(bad_slots, drifting):
    spec = starter(horizon=24).spec
    scale = Scale(spec)
    scale.learn(MONDAY, working_week(7))
    judge = DriftJudge(spec, scale)
    for _ in range(bad_slots):
        judge.weigh(1, 3.0, 1.0)
    assert judge.drifting == drifting
