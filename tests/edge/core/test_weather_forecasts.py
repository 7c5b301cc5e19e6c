import numpy as np
import pytest

from phasecast_edge.core.weather_forecasts import Issue, WeatherForecasts
from phasecast_edge.grid import DAY, HOUR

START = 1_772_409_600  # a midnight


def hours(*numbers):
    return START + (np.array(numbers) * HOUR).astype(int)


def issue(issued, at, values, quantity="temperature"):
    return Issue(None if issued is None else START + issued * HOUR, hours(*at), {quantity: np.array(values, float)})


def known(store, origin, *at, quantity="temperature"):
    return pytest.approx(store.known(START + origin * HOUR, hours(*at))[quantity].tolist(), nan_ok=True)


def test_an_origin_sees_the_newest_issue_that_covers_each_time():
    store = WeatherForecasts([issue(2, [2, 3], [20, 30]), issue(0, [1, 2, 3, 4], [1, 2, 3, 4])])
    assert store.known(START - 1, hours(1)) == {}
    assert known(store, 1, 0, 1, 2, 3, 4, 5) == [np.nan, 1, 2, 3, 4, np.nan]
    assert known(store, 2, 1, 2, 2.5, 3, 4) == [1, 20, 25, 30, 4]
    assert known(store, 1, 2) == [2]


def test_rows_with_no_issue_time_are_always_known():
    store = WeatherForecasts([issue(5, [6], [60]), issue(None, [0, 6], [0, 6])])
    assert known(store, -1000, 3, 6) == [3, 6]
    assert known(store, 5, 6) == [60]


def test_short_holes_are_bridged_and_long_ones_fall_to_an_older_issue_or_are_unknown():
    holed = issue(1, [0, 1, 2, 3, 4, 20, 21], [0, 1, np.nan, 3, 4, 20, 21])
    assert known(WeatherForecasts([holed]), 1, 2, 4, 12, 20) == [2, 4, np.nan, 20]
    assert known(WeatherForecasts([issue(0, range(24), [-1] * 24), holed]), 1, 2, 12) == [2, -1]


def test_daily_values_and_issues_of_one_row_are_interpolated():
    assert known(WeatherForecasts([issue(None, [0, 24, 48], [0, 24, 0])]), 0, 12, 30) == [12, 18]
    singles = WeatherForecasts(issue(hour - 24, [hour], [hour]) for hour in range(5))
    assert known(singles, -22, 0.5, 1.5, 2.5) == [0.5, 1.5, np.nan]


def test_radiation_is_the_mean_of_the_step_before():
    store = WeatherForecasts([issue(None, [0, 1, 2, 3], [0, 50, 150, 250], "radiation")])  # 100 W/m² more each hour
    assert known(store, 0, 1, 2, 3, quantity="radiation") == [50, 150, 250]
    assert known(store, 0, 1.5, 2, 2.5, 3, quantity="radiation") == [125, 175, 225, 250]


def test_an_answer_stays_the_same_through_later_issues_folding_and_rebuilding():
    random = np.random.default_rng(0)
    store, answers = WeatherForecasts(), {}

    def ask(store, origin):
        return store.known(origin, origin + np.arange(-36 * 48, 49) * 1800)["wind"]

    for hour in range(0, 50 * 24, 5):
        origin, length = START + hour * HOUR, random.integers(1, 60)
        times = hours(*range(hour - 3, hour - 3 + length))
        store.add(Issue(origin, times, {"wind": np.where(random.random(length) < 0.1, np.nan, random.random(length))}))
        answers[origin] = ask(store, origin)
        earlier = random.choice(list(answers)[-19:])
        np.testing.assert_array_equal(ask(store, earlier), answers[earlier])
        if hour % 7 == 0:
            store.fold(origin - 4 * DAY)
        if hour % 11 == 0:
            store = WeatherForecasts([*store.past(), *store.issues])
    assert len(store.issues) < 30
    assert store.past()[0].times[0] > origin - 46 * DAY
