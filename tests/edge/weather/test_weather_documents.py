import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasecast_edge.errors import InputError
from phasecast_edge.grid import iso
from phasecast_edge.weather.documents import parse_document
from phasecast_edge.weather.quantities import choose_headings
from tests.support.manual import code_blocks

REPLY = {
    "utc_offset_seconds": 3600,
    "timezone": "Europe/Berlin",
    "hourly_units": {"time": "iso8601", "temperature_2m": "°F", "windspeed_10m": "mp/h"},
    "hourly": {
        "time": ["2026-03-29T01:00", "2026-03-29T02:00", "2026-03-29T03:00"],
        "apparent_temperature": [0, 0, 0],
        "temperature_2m": [32, None, 50],
        "wind_direction_10m": [350, 350, 350],
        "windspeed_10m": [10, 10, 10],
    },
}


def values(issue, quantity):
    return pytest.approx(issue.values[quantity].tolist(), nan_ok=True, rel=1e-5)


def test_one_offset_serves_a_reply_across_a_clock_change_and_its_units_are_converted():
    issue = parse_document(json.dumps([REPLY]))
    assert [iso(time)[11:16] for time in issue.times.tolist()] == ["00:00", "01:00", "02:00"]
    assert (issue.issued, list(issue.values)) == (None, ["temperature", "wind"])
    assert values(issue, "temperature") == [0, np.nan, 10]
    assert values(issue, "wind") == [4.4704] * 3


def test_epoch_times_are_utc_the_finer_section_stands_and_wind_is_in_kilometres_an_hour():
    start = 1_774_742_400
    finer = {"time": [start, start + 900], "wind_speed_10m": [36, 72]}
    issue = parse_document(json.dumps(REPLY | {"minutely_15": finer}))
    assert (issue.times - start).tolist() == [0, 900, 3600, 7200]
    assert values(issue, "wind") == [10, 20, 4.4704, 4.4704]


def test_the_manuals_example_is_read():
    issue = parse_document(code_blocks("weather.md", "json")[0])
    assert iso(issue.issued) == "2026-03-02T09:00:00Z"
    assert values(issue, "wind") == [14 / 3.6, 16 / 3.6]
    assert values(issue, "radiation") == [240, np.nan]


def test_headings_that_only_resemble_a_quantity_are_passed_over():
    others = ["Dew point temp", "temperature_2m_max", "wind_gusts_10m", "direct_radiation", "Wind MW", "Solar (kW)"]
    assert choose_headings(others) == {}
    usual = {"wind": "wind_speed_10m", "radiation": "GHI [kW/m²]", "temperature": "AirTemp", "humidity": "RH (%)"}
    assert choose_headings(["wind_speed_80m", "temperature_80m", *others, *usual.values()]) == usual


@pytest.mark.parametrize(
    ("document", "words"),
    [
        ({"error": True, "reason": "No such variable"}, "refusal: 'No such variable'"),
        ([REPLY, REPLY], "one place"),
        ({"hourly": REPLY["hourly"]}, "needs an offset"),
        (REPLY | {"hourly_units": {"temperature_2m": "Réaumur"}}, "no known unit"),
        (REPLY | {"hourly": REPLY["hourly"] | {"temperature_2m": [1]}}, "a value for each time"),
        ({"points": [{"time": 1e9, "wind": True}]}, "number or null"),
        ({"points": [{"time": 1e9, "wind": 10**400}]}, "implausible"),
        ({"points": [{"time": 1e12, "wind": 1}]}, "epoch seconds"),
        ({"points": [{"time": 1e9, "wind": None}]}, "no value"),
        ({"points": []}, "no value"),
    ],
)
def test_a_bad_document_is_refused_with_its_cause(document, words):
    with pytest.raises(InputError, match=words):
        parse_document(json.dumps(document))


KEYS = st.sampled_from(["points", "hourly", "hourly_units", "units", "issued", "time", "wind", "utc_offset_seconds"])
SCALARS = st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(["0001-01-01T00:00+14", "", "kn"])
JSON = st.recursive(SCALARS, lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=3))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sampled_from([REPLY, {"points": [{"time": 1e9, "wind": 1}]}]), st.dictionaries(KEYS, JSON, max_size=2))
def test_any_json_gives_an_issue_or_a_refusal(good, changes):
    try:
        issue = parse_document(json.dumps(good | changes))
    except InputError:
        return
    assert (np.diff(issue.times) > 0).all()
    assert all(np.isfinite(column).any() for column in issue.values.values())
