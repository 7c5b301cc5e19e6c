from datetime import UTC, datetime

import pytest

from phasecast_edge.bundle.calendar import Holidays
from phasecast_edge.errors import InputError
from phasecast_trainer.known_ahead.holidays import read_holidays
from tests.support.manual import code_blocks


@pytest.fixture
def from_file(tmp_path):
    def from_file(text, *others):
        (tmp_path / "plant.txt").write_text(text)
        return read_holidays([*others, "plant.txt"], [], tmp_path)

    return from_file


def test_a_region_has_its_own_days_for_ten_years_on():
    england, scotland = (read_holidays([place], []) for place in ("GB-ENG", "gb-sct"))
    assert {"2018-04-02", "2018-08-27"} <= set(england.dates) - set(scotland.dates)
    year = datetime.now(UTC).year + 10
    assert england.until == f"{year}-12-31"
    assert f"{year}-12-25" in england.dates


def test_the_first_country_gives_the_weekend():
    assert [read_holidays(places, []).weekend for places in (["SA", "NL"], ["NL", "SA"])] == [(4, 5), (5, 6)]
    assert read_holidays([], []) == Holidays()


def test_the_manuals_file_stands_alone_or_adds_to_a_country(from_file):
    text = code_blocks("weather.md", "text")[0]
    alone, added = from_file(text), from_file(text, "NL")
    assert (len(alone.dates), alone.dates[-1], alone.until) == (20, "2026-08-07", "2026-12-31")
    assert {*alone.dates, "2026-04-27"} < set(added.dates)


@pytest.mark.parametrize(
    "text",
    [
        "date;name\n24.12.2026;Heiligabend\n",
        "12/24/2026",
        "20261224",
        "24 December 2026",
        "Dec 24, 2026",
        "Date\n2026-12-24T00:00:00,Eve 2026",
    ],
)
def test_dates_may_be_spelt_as_in_a_history(from_file, text):
    assert from_file(text).dates == ("2026-12-24",)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no dates"),
        ("2026-02-30", "Line 1 has a date that does not exist"),
        ("03/04/2026", "day or the month first"),
        ("2026-08-07 2026-07-20", "Line 1 must end"),
        ("2026-08-07\n7 August", "Line 2 has no date"),
        ("7 August\n2026-08-07", "Line 1 has no date"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(from_file, text, words):
    with pytest.raises(InputError, match=words):
        from_file(text)


@pytest.mark.parametrize(
    ("choice", "words"), [("XX", "no country"), ("GB-XX", "'ENG'"), ("no.txt", "cannot be opened")]
)
def test_an_unknown_choice_is_refused(choice, words):
    with pytest.raises(InputError, match=words):
        read_holidays([choice], [])
