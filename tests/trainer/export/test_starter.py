"""A starter, from the command line and through the gateway's core, on simulated load."""

import json

import numpy as np
import pytest

import phasecast as api
from phasecast_edge.bundle.bundle import load_bundle
from tests.support.commands import phasecast
from tests.support.schemas import validate
from tests.support.starters import Player, starter, working_week


def test_the_command_and_python_write_the_same_bundle(tmp_path):
    options = ["--interval", "20min", "--horizon", "2h", "--timezone", "Europe/Amsterdam", "--unit", "MW"]
    assert "6 steps of 20 min, in MW" in phasecast("starter", "--out", tmp_path / "a", *options).stdout
    api.starter(tmp_path / "b", interval=1200, horizon=6, timezone="Europe/Amsterdam", unit="MW")
    spec = (tmp_path / "a" / "spec.json").read_text()
    assert spec == (tmp_path / "b" / "spec.json").read_text()
    validate("spec", json.loads(spec))
    assert "no history of this feeder" in phasecast("inspect", tmp_path / "a").stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--interval", "30s"], "1 min to 1 h"),
        (["--interval", "2h"], "1 min to 1 h"),
        (["--horizon", "289"], "1 to 288 steps"),
        (["--timezone", "Mars"], "unknown time zone"),
        (["--unit", "W" * 33], "at most 32 characters"),
    ],
)
def test_what_it_cannot_make_is_refused(tmp_path, options, cause):
    assert cause in phasecast("starter", "--out", tmp_path / "b", *options, code=2).stderr
    assert not (tmp_path / "b").exists()


@pytest.mark.parametrize(
    ("interval", "horizon"),
    [
        ("7min", "1"),
        pytest.param("1min", "24h", marks=pytest.mark.slow),
        pytest.param("2min", "24h", marks=pytest.mark.slow),
        pytest.param("45min", "288", marks=pytest.mark.slow),
        pytest.param("1h", "288", marks=pytest.mark.slow),
    ],
)
def test_it_forecasts_at_any_interval_and_horizon_within_its_limits(tmp_path, interval, horizon):
    phasecast("starter", "--out", tmp_path, "--interval", interval, "--horizon", horizon)
    player = Player(load_bundle(tmp_path)).play(np.linspace(5, 5.1, 20))
    assert {forecast["quality"] for forecast in player.forecasts.values()} == {"degraded"}
    assert np.abs(player.curve([19])[0, 0] - 5.1) < 0.1


@pytest.mark.parametrize(("factor", "offset"), [(1e-4, 0), (-3e8, 0), (1, -1.5)])
def test_it_works_at_any_size_and_sign_from_the_first_reading(factor, offset):
    load = (working_week(10) + offset) * factor
    player = Player().play(load)
    assert list(player.forecasts) == list(range(len(load)))
    assert [forecast["reasons"] for forecast in player.forecasts.values()] == [["warming_up"]] * 167 + [[]] * 73
    assert player.error(load, range(48, 96)) < 0.05 * abs(factor)
    assert (player.curve(range(len(load)), "p10") < player.curve(range(len(load)), "p90")).all()
    assert {alert["type"] for alert in player.alerts} == {"inflection"}


def test_a_hole_degrades_it_for_hours_and_not_for_weeks():
    load = working_week(9)
    load[180:182] = np.nan
    reasons = {origin: forecast["reasons"] for origin, forecast in Player().play(load).forecasts.items()}
    assert [origin for origin in reasons if "missing_readings" in reasons[origin]] == [182, 183]


def test_a_holiday_is_forecast_as_a_day_off_and_does_not_mislead_the_day_after():
    load, holiday = working_week(19), slice(16 * 24, 17 * 24)
    load[holiday] = load[13 * 24 : 14 * 24] + 0.001
    told, untold = Player(starter(dates=("2030-04-10",))).play(load), Player().play(load)
    morning = range(holiday.start + 2, holiday.start + 8)
    assert told.error(load, morning) < 0.5 * untold.error(load, morning)
    assert told.error(load, range(holiday.stop, holiday.stop + 18)) < 0.05
