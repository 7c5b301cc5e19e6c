import json
from dataclasses import replace

import numpy as np
import pytest

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.past import Past
from phasecast_edge.core.alerts import Alert, Announcer
from phasecast_edge.core.forecasting import Extreme, Forecast
from phasecast_edge.core.limits import LimitWatch, limit_warnings
from phasecast_edge.core.scale import Scale
from phasecast_edge.core.settings import Settings
from phasecast_edge.errors import InputError
from phasecast_edge.grid import iso
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.export.bundle import export
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.training import train
from tests.support.bundles import loaded_bundle
from tests.support.commands import phasecast, write_history
from tests.support.manual import code_blocks
from tests.support.processes import edge, write_config
from tests.support.schemas import validate
from tests.support.timeline import STEP, T0, Driver

HUMP = np.array([2, 4, 6, 8, 10, 12, 14, 12, 10, 8, 6, 4.0])


def at(slot):
    return iso(T0 + slot * STEP)


def watch(chances, load=(), alerts=None, sign=1, limit=10, first=0):
    """Alerts for forecasts of `HUMP`, with p10 and p90 one away, that give these chances of passing the limit."""
    spec, alerts = loaded_bundle().spec, alerts or Announcer("f1")
    key = "overload_above" if sign > 0 else "reverse_flow_below"
    settings = Settings(**{key: limit and sign * limit})
    load, state = sign * np.pad(np.array(load, float), (0, first + len(chances) - len(load))), "{}"
    for slot, chance in enumerate(chances, first):
        origin = T0 + slot * STEP
        worst = Extreme(origin + 7 * STEP, sign * 14.5, sign * 14.5 - 1, sign * 14.5 + 1)
        forecast = Forecast(origin, *(sign * HUMP + [[0], [-1], [1]]).tolist(), None, [], [worst, worst])
        if chance is not None:
            limits = LimitWatch(spec, Scale(spec), settings, alerts)
            limits.restore(json.loads(state))
            limits.consider(forecast, [lambda _, chance=chance: chance] * 2, Past(T0, STEP, load[: slot + 1], None))
            state = json.dumps(limits.snapshot())
    for message in alerts.outbox:
        validate("alert", message.payload)
    return [message.payload for message in alerts.outbox]


@pytest.mark.parametrize(("sign", "type"), [(1, "overload"), (-1, "reverse_flow")])
def test_an_alert_tells_what_is_expected_and_its_end_what_happened(sign, type):
    raised, cleared = watch([0.39, 0.9, 0.9, 0, 0, 0, 0, 0], [0, 0, 11, 9, 13.5, 10.5, 10], sign=sign)
    assert (raised["type"], raised["kind"], raised["origin"], raised["probability"]) == (type, "forecast", at(1), 0.9)
    assert (raised["time"], raised["value"], raised["until"]) == (at(6), sign * 10, at(10))
    assert (raised["limit"], raised["unit"], raised["worst"]["value"]) == (sign * 10, "MW", sign * 14.5)
    outcome = {"worst": {"time": at(4), "value": sign * 13.5}, "excess": 3.5, "first": at(2), "last": at(5)}
    assert cleared == raised | {
        "state": "cleared",
        "origin": at(7),
        "outcome": outcome | {"passed": True, "seconds": 3 * STEP},
    }


def test_the_end_of_a_false_alarm_says_how_near_it_came():
    outcome = watch([0.5, 0, 0], [3, 9, 4])[1]["outcome"]
    assert (outcome["passed"], outcome["worst"]["value"], outcome["excess"], outcome["seconds"]) == (False, 9, 0, 0)


def test_a_slot_that_was_doubted_at_first_counts_in_the_outcome():
    assert watch([0.5, None, 0, 0], [3, 19, 4])[1]["outcome"]["excess"] == 9


def test_a_risk_that_no_single_step_shows_is_timed_by_the_likeliest_steps():
    (alert,) = watch([0.5], limit=15)
    assert (alert["time"], alert["until"], alert["value"]) == (at(7), at(7), 14)


def test_an_alert_says_whether_its_risk_runs_to_the_horizons_end():
    assert [watch([0.9], limit=limit)[0]["open_ended"] for limit in (3, 5)] == [True, False]


def test_a_chance_that_wavers_gives_one_alert_and_one_that_stays_lower_ends_it():
    wavering = np.random.default_rng(0).uniform(0.25, 0.5, 200).tolist()
    alerts = watch([0.5, *wavering, 0.5, *[0.2] * 6])
    assert [(alert["state"], alert["origin"]) for alert in alerts] == [("raised", at(0)), ("cleared", at(206))]


def test_a_load_already_past_the_limit_alerts_whatever_the_forecast():
    (alert,) = watch([0] * 5, [16] * 5)
    assert (alert["kind"], alert["value"], alert["probability"], alert["worst"]["value"]) == ("measured", 16, 1, 16)


def test_an_alert_ends_when_its_limit_is_changed_or_removed():
    alerts = Announcer("f1")
    for first, limit in enumerate((10, 11, None)):
        said = watch([0.9], alerts=alerts, limit=limit, first=first)
    assert [(a["state"], a["limit"]) for a in said] == [
        ("raised", 10),
        ("cleared", 10),
        ("raised", 11),
        ("cleared", 11),
    ]


def test_an_alert_of_an_earlier_release_ends_with_what_happened_since_it_was_raised():
    alerts = Announcer("f1")
    alerts.open.append(Alert("overload", "forecast", T0 + STEP, T0 + 2 * STEP, 9.9, 0.4))
    (cleared,) = watch([0, 0], [15, 9, 12, 8], alerts, first=4)
    assert (cleared["limit"], cleared["value"], cleared["outcome"]["excess"]) == (10, 9.9, 2)


def test_reverse_flow_is_announced_before_it_begins_and_once_a_day():
    load = simulate_feeder(4).load
    alerts = Driver(loaded_bundle("seasonal"), reverse_flow_below=0).play(load).alerts("reverse_flow")
    raised = [alert["origin"] for alert in alerts if alert["state"] == "raised"]
    began = [at(96 * day + 1 + int((load[96 * day :] < 0).argmax())) for day in range(4)]
    assert len(raised) == 4
    assert all(warning < start for warning, start in zip(raised, began, strict=True))


@pytest.mark.parametrize("noise", [0, 0.004])
@pytest.mark.parametrize(("sign", "key"), [(1, "reverse_flow_below"), (-1, "overload_above")])
def test_a_plant_that_rests_at_zero_is_not_forecast_to_cross_it(sign, key, noise):
    rng, feeder = np.random.default_rng(1), simulate_feeder(12)
    sun = np.maximum(-np.cos(np.arange(12 * 96) / 96 * 2 * np.pi), 0) * rng.uniform(1, 5, 12).repeat(96)
    load = sign * (sun + rng.uniform(-noise, 0, len(sun)))
    bundle = Bundle.verified(*export(train(replace(feeder, load=load).part(0, 9 * 96), TrainOptions(model="seasonal"))))
    driver = Driver(bundle, **{key: 0}).play(load[9 * 96 :])
    points = [point for one in driver.forecasts for point in (*one["points"], one["peak"], one["trough"])]
    assert min(sign * point[key] for point in points for key in ("value", "p10", "p90")) >= -noise
    assert driver.alerts("reverse_flow") == driver.alerts("overload") == []


@pytest.mark.parametrize(
    ("limits", "warning"),
    [
        ({"overload_above": 12500}, "out of reach"),
        ({"reverse_flow_below": -30000}, "out of reach"),
        ({"reverse_flow_below": 30}, "always passed"),
        ({"overload_above": -60}, "always passed"),
        ({"reverse_flow_below": 10}, "own sign"),
        ({"overload_above": 60, "reverse_flow_below": -30}, None),
        ({"reverse_flow_below": 1}, None),
    ],
)
def test_a_limit_that_does_not_fit_the_load_gets_a_warning(limits, warning):
    spec = loaded_bundle().spec
    scale = Scale(replace(spec, training=replace(spec.training, low=-54.0, high=19.0)))
    warnings = limit_warnings(Settings(**limits), scale, "MW")
    assert [warning in said and "-54 to 19 MW" in said for said in warnings] == [True] * bool(warning)


def test_the_manuals_example_fits_the_schema():
    validate("alert", json.loads(code_blocks("alerts.md", "json")[0]))


def test_crossed_limits_are_refused():
    with pytest.raises(InputError, match="reverse_flow_below must be below overload_above"):
        Settings(overload_above=1, reverse_flow_below=5)


def test_check_holds_a_starters_limits_against_the_stored_load(tmp_path):
    phasecast("starter", "--interval", "15min", "--horizon", "1h", "--timezone", "UTC", "--out", tmp_path / "bundle")
    config = write_config(tmp_path, [{"name": "f1", "bundle": "bundle", "topic": "f1", "overload_above": 12500}])
    assert "out of reach" not in edge(config, "check").stderr
    edge(config, "import", write_history(tmp_path / "history.csv", simulate_feeder(3)))
    assert "f1: overload_above = 12500 is out of reach" in edge(config, "check").stderr
