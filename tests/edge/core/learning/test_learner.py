"""The learner inside the core, with a real starter and simulated hourly load."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import lfilter

from phasecast_edge.bundle.learning import Recent
from phasecast_edge.bundle.packed import Packed, pack
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.events import Now, Slot
from phasecast_edge.core.learning.learner import CORRECTION, WEATHER_EFFECT
from phasecast_edge.core.weather_forecasts import Issue, WeatherForecasts
from phasecast_edge.errors import InputError
from tests.support.starters import HORIZON, HOUR, MONDAY, Player, starter, working_week

DAYS = 22
TIMES = MONDAY + HOUR * np.arange(DAYS * 24)
COLD, WIND = (lfilter([1], [1, -0.85], np.random.default_rng(seed).normal(size=len(TIMES))) for seed in (1, 2))
LOAD = working_week(DAYS) + 0.05 * COLD
LAST_WEEK = range(15 * 24, DAYS * 24 - HORIZON)


def known(until=None, **quantities):
    return WeatherForecasts([Issue(None, TIMES[:until], {name: x[:until] for name, x in quantities.items()})])


@cache
def plain():
    return Player().play(LOAD)


@cache
def with_weather():
    return Player(weather=known(temperature=5 - COLD, wind=8 + WIND)).play(LOAD)


def test_it_learns_the_weather_and_the_status_shows_the_gain():
    assert with_weather().error(LOAD, LAST_WEEK) < 0.6 * plain().error(LOAD, LAST_WEEK)
    learning = with_weather().core.status()["learning"]
    assert learning["in_use"]
    assert learning["gain"] > 0.2


def test_a_quantity_that_does_not_matter_does_no_harm():
    error = Player(weather=known(wind=8 + WIND)).play(LOAD).error(LOAD, LAST_WEEK)
    assert error < 1.02 * plain().error(LOAD, LAST_WEEK)


def test_when_the_weather_ends_it_goes_on_from_the_load_alone():
    player = Player(weather=known(15 * 24, temperature=5 - COLD)).play(LOAD)
    assert player.error(LOAD, LAST_WEEK) == pytest.approx(plain().error(LOAD, LAST_WEEK), rel=0.02)


def test_restarts_change_no_forecast_and_little_is_written():
    player = Player(weather=known(temperature=5 - COLD, wind=8 + WIND))
    stops = [0, 1, 100, 203, 204, 337, 400]
    for first, stop in pairwise(stops):
        player.play(LOAD, first, stop).restart()
    assert player.forecasts == {origin: with_weather().forecasts[origin] for origin in range(400)}
    assert {CORRECTION, WEATHER_EFFECT} <= player.learned.keys()
    assert with_weather().written / DAYS < 500_000


def test_turned_off_it_publishes_the_graphs_own_forecast():
    player = Player(weather=known(temperature=5 - COLD), learning=False).play(LOAD, stop=250)
    assert player.core.status()["learning"] is None
    assert CORRECTION not in player.learned
    np.testing.assert_array_equal(player.curve(range(90)), plain().curve(range(90)))
    assert (player.curve(range(200, 250)) != plain().curve(range(200, 250))).any()


def test_an_import_teaches_it():
    player = Player(weather=known(temperature=5 - COLD))
    player.core.warm(Slot(time, value, 1, time, time) for time, value in zip(TIMES[:330].tolist(), LOAD, strict=False))
    assert player.play(LOAD, 330, 400).error(LOAD, range(350, 400)) < 0.7 * plain().error(LOAD, range(350, 400))


def test_a_stuck_stretch_teaches_nothing():
    def after_sticking_at(value):
        return Player().play(np.where((TIMES[220] <= TIMES) & (TIMES[240] > TIMES), value, LOAD), stop=290)

    first, second = after_sticking_at(1.05), after_sticking_at(1.1)
    assert "stuck" in {alert["kind"] for alert in first.alerts}
    assert first.learned[CORRECTION] == second.learned[CORRECTION]


def test_a_trial_with_old_data_leaves_nothing_behind():
    later = 60 * 168
    load = np.concatenate([LOAD[:200] * 3, np.full(later - 200, np.nan), LOAD])
    tried, fresh = Player().play(load, stop=later + 150), Player().play(load, later + 2, later + 150)
    assert tried.core.status()["learning"] == pytest.approx(fresh.core.status()["learning"], abs=0.11)


def test_another_bundle_starts_its_own_correction_and_keeps_the_weathers_effect():
    other = Player(starter(horizon=4), known(temperature=5 - COLD)).core
    other.restore(other.snapshot(), Now(0, 0), with_weather().learned)
    assert other.status()["learning"]["gain"] is None
    assert other.learned()[WEATHER_EFFECT] == with_weather().learned[WEATHER_EFFECT]


def test_a_bundle_that_brings_its_last_weeks_is_good_at_once_and_shows_no_later_slot():
    def first_forecast(load, origin):
        spec = replace(starter().spec, recent=Recent(int(TIMES[399]), pack(load[:400])))
        return Player(replace(starter(), spec=spec), learning=False).play(LOAD, origin, origin + 1).forecasts[origin]

    assert first_forecast(LOAD, 400)["quality"] == "good"
    assert first_forecast(LOAD, 300) == first_forecast(LOAD + 9 * (np.arange(len(LOAD)) >= 300), 300)


@pytest.mark.parametrize("state", [np.zeros(5), np.full(4 * 362, np.nan)])
def test_a_learned_state_that_does_not_fit_is_refused_with_the_spec(state):
    spec = starter().spec
    with pytest.raises(InputError, match="does not fit its features"):
        replace(spec, learning=replace(spec.learning, correction=pack(state)))
    with pytest.raises(InputError, match="doubles in Base64"):
        Packed("AAAA")
    assert Spec.from_json(spec.to_json()) == spec
