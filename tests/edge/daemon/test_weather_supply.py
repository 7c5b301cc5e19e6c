from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from phasecast_edge.bundle.calendar import Holidays, day_number
from phasecast_edge.config import WeatherConfig
from phasecast_edge.core.events import Now, Slot
from phasecast_edge.daemon.holidays import HolidayWatch
from phasecast_edge.daemon.weather import WeatherSupply
from phasecast_edge.grid import DAY, HOUR, iso
from phasecast_edge.storage.queries import Queries
from phasecast_edge.storage.recovery import RecoveringDatabase
from tests.support.timeline import STEP, T0, Driver
from tests.support.weather import plain_forecast

CONFIG = WeatherConfig(topic="weather")


@pytest.fixture
def database(tmp_path):
    opened = RecoveringDatabase(tmp_path)
    yield opened
    opened.close()


def series_at(*origins):
    cores = [Driver().core for _ in origins]
    for core, origin in zip(cores, origins, strict=True):
        core.warm([Slot(origin, 1.0, 1, origin, origin)])
    return cores


def send(supply, origin, hours=120, wall=None, **keys):
    supply.take(plain_forecast(origin, hours, **keys).encode(), wall or origin, series_at(origin))


def temperature(supply, origin, back=0):
    return supply.forecasts.known(origin, origin + STEP * np.arange(1 - back, 13)).get("temperature")


def test_an_origin_that_was_forecast_keeps_its_answer_through_folding_and_restarts(database):
    supply, answers = WeatherSupply(CONFIG, database), {}
    for number in range(40):
        origin = T0 + number * 6 * HOUR
        answers[origin] = temperature(supply, origin, back=900)
        send(supply, origin, temperature=number + 0.1)
        assert temperature(supply, origin + STEP)[0] == pytest.approx(number + 0.1)
        if number % 7 == 0:
            supply = WeatherSupply(CONFIG, database)
        for earlier in list(answers)[-14:]:
            np.testing.assert_array_equal(temperature(supply, earlier, back=900), answers[earlier])
    assert len(database.read(Queries.weather)) == len(supply.forecasts.issues) + 1 < 26


def test_a_forecast_goes_stale_however_often_it_is_repeated(database):
    supply = WeatherSupply(CONFIG, database)
    send(supply, T0)
    supply.take(plain_forecast(T0, 120).encode(), T0 + DAY, series_at(T0 + DAY))
    assert supply.counters == {"weather_forecasts": 1}
    assert [supply.forecasts.lack(T0 + 2 * DAY + late, STEP, 12) for late in (0, STEP)] == [None, "stale"]
    assert np.isnan(temperature(supply, T0 + 3 * DAY, back=1)).tolist() == [False] + [True] * 12


@pytest.mark.parametrize("wall", [T0 - 400 * DAY, T0 + 400 * DAY])
def test_a_wrong_wall_clock_or_another_series_far_ahead_hides_no_weather(database, wall):
    supply = WeatherSupply(CONFIG, database)
    supply.take(plain_forecast(T0, 120).encode(), wall, series_at(T0, T0 + 365 * DAY))
    assert supply.forecasts.lack(T0 + STEP, STEP, 12) is None


def test_a_stated_issue_time_is_obeyed(database):
    supply = WeatherSupply(CONFIG, database)
    send(supply, T0, issued=iso(T0 + HOUR))
    assert [supply.forecasts.lack(T0 + after, STEP, 12) for after in (STEP, HOUR)] == ["missing", None]


@pytest.mark.parametrize(("start", "words"), [(T0 - 9 * DAY, "it ends at"), (T0 + 9 * DAY, "it begins only at")])
def test_a_forecast_for_another_time_changes_nothing(database, start, words):
    supply = WeatherSupply(CONFIG, database)
    send(supply, T0)
    before = database.read(Queries.weather)
    supply.take(plain_forecast(start, 24).encode(), T0, series_at(T0))
    assert words in supply.faults(frozenset())["weather_forecast_refused"]
    assert database.read(Queries.weather) == before


def test_a_flood_of_forecasts_is_kept_in_bounds(database):
    supply, cores = WeatherSupply(CONFIG, database), series_at(T0)
    for number in range(520):
        supply.take(plain_forecast(T0, 4, temperature=number / 100).encode(), T0, cores)
    assert len(database.read(Queries.weather)) < 300
    assert temperature(WeatherSupply(CONFIG, database), T0 + STEP)[0] == pytest.approx(5.19)


def test_what_came_while_storage_failed_is_stored_when_it_is_back(database):
    supply = WeatherSupply(CONFIG, database)
    database.is_writable = False
    send(supply, T0)
    assert not database.read(Queries.weather)
    database.mend()
    supply.tick([])
    assert WeatherSupply(CONFIG, database).forecasts.lack(T0 + STEP, STEP, 12) is None


def test_holidays_that_are_about_to_end_are_a_fault_and_are_logged_once_a_day(caplog):
    (core,) = series_at(T0)
    core.bundle = replace(core.bundle, spec=SimpleNamespace(holidays=Holidays(until="2036-12-31")))
    watch, found = HolidayWatch(), []
    for days_left in (91, 89, 88.5):
        series = {"f1": {}}
        watch.annotate(series, {"f1": core}, Now((day_number("2036-12-31") - days_left) * DAY, -days_left * DAY))
        found.append(list(series["f1"].get("faults", ())))
    assert found == [[], ["holidays_ending"], ["holidays_ending"]]
    assert caplog.text.count("no holidays after 2036-12-31") == 1
