import numpy as np
import pytest

from phasecast_edge.core.alerts import Announcer
from phasecast_edge.core.forecasting import Forecast
from phasecast_edge.core.limits import LimitWatch
from phasecast_edge.core.scale import Scale
from phasecast_edge.core.settings import Settings
from phasecast_edge.errors import InputError
from phasecast_edge.grid import iso
from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support.bundles import loaded_bundle
from tests.support.timeline import STEP, T0, Driver


def watch(levels, newest=0.0, **settings):
    """Alerts for forecasts that ramp from 0 to each level, with p10 and p90 one away."""
    alerts, spec = Announcer("f1"), loaded_bundle().spec
    limits = LimitWatch(spec, Scale(spec), Settings(**settings), alerts)
    for slot, level in enumerate(levels):
        curves = np.linspace(0, level, 13)[1:] + np.array([[0], [-1], [1]])
        limits.consider(Forecast(T0 + slot * STEP, *curves.tolist(), None, []), newest)
    return [message.payload for message in alerts.outbox]


@pytest.mark.parametrize(("level", "probability"), [(9, 0.1), (10, 0.5), (11, 0.9)])
def test_the_probability_comes_from_the_interval(level, probability):
    (over,) = watch([level], overload_above=10, limit_probability=0.05)
    (under,) = watch([-level], reverse_flow_below=-10, limit_probability=0.05)
    assert (over["type"], under["type"]) == ("overload", "reverse_flow")
    assert over["probability"] == under["probability"] == probability


def test_the_time_is_the_first_step_at_risk():
    (alert,) = watch([24], overload_above=10)
    assert (alert["kind"], alert["time"], alert["value"]) == ("forecast", iso(T0 + 5 * STEP), 10)


def test_a_load_that_hovers_at_the_limit_gives_one_alert():
    alerts = watch([5, 10, 9.2, 10, 8, 9.3, 8, 10, 8, 8, 8], overload_above=10)
    assert [(a["state"], a["origin"]) for a in alerts] == [("raised", iso(T0 + STEP)), ("cleared", iso(T0 + 9 * STEP))]
    assert alerts[0]["id"] == alerts[1]["id"]


def test_a_load_already_past_the_limit_alerts_whatever_the_forecast():
    (alert,) = watch([0] * 5, newest=12.5, overload_above=10)
    assert (alert["kind"], alert["value"], alert["probability"]) == ("measured", 12.5, 1)


def test_no_limit_no_alert():
    assert watch([1000, -1000]) == []


def test_reverse_flow_is_announced_before_it_begins_and_once_a_day():
    load = simulate_feeder(4).load
    alerts = Driver(loaded_bundle("seasonal"), reverse_flow_below=0).play(load).alerts("reverse_flow")
    raised = [alert["origin"] for alert in alerts if alert["state"] == "raised"]
    began = [iso(T0 + (96 * day + 1 + int((load[96 * day :] < 0).argmax())) * STEP) for day in range(4)]
    assert len(raised) == 4
    assert all(warning < start for warning, start in zip(raised, began, strict=True))


def test_crossed_limits_are_refused():
    with pytest.raises(InputError, match="reverse_flow_below must be below overload_above"):
        Settings(overload_above=1, reverse_flow_below=5)
