from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasecast_edge.bundle.inputs import CalendarInput, Embedding, build_inputs
from phasecast_edge.bundle.past import FILL_REACH, Past, Profile

MONDAY = 1_772_409_600  # 2026-03-02
FLAT = Profile(np.zeros(1), "UTC")


def test_a_short_hole_is_bridged_and_flagged():
    past = Past(MONDAY, 900, np.array([1, np.nan, np.nan, 4]), FLAT)
    np.testing.assert_allclose(past.read(np.arange(4)), [1, 2, 3, 4])
    assert past.flags == {"missing_readings"}


def test_time_before_the_first_reading_is_the_profile_not_zero():
    past = Past(MONDAY, 3600, np.array([7.0]), Profile(np.full(168, 5.0), "UTC"))
    np.testing.assert_allclose(past.read(np.array([0, -6, -12, -100])), [7, 6, 5, 5])
    assert past.flags == {"warming_up"}


@given(st.integers(0, 999), st.floats(0.1, 0.97))
def test_a_buffer_fills_holes_exactly_as_the_whole_history_does(seed, share):
    rng, span = np.random.default_rng(seed), 30
    load = np.where(rng.random(300) < share, np.nan, rng.normal(size=300))
    load[200] = 1.0
    profile, first = Profile(rng.normal(size=168), "Europe/Berlin"), 200 - span - FILL_REACH // 3600 - 1
    whole = Past(MONDAY, 3600, load, profile).read(200 - np.arange(span + 1))
    buffer = Past(MONDAY + first * 3600, 3600, load[first:201], profile)
    np.testing.assert_allclose(buffer.read(200 - first - np.arange(span + 1)), whole)


@pytest.mark.parametrize("clock", ["utc", "local"])
def test_one_origin_gets_the_inputs_that_it_gets_in_a_batch(clock):
    load = np.random.default_rng(0).normal(size=35 * 24)  # hours, with a clock change on the 28th day
    load[[100, 101, 300]] = np.nan
    past = Past(MONDAY, 3600, load, Profile(np.zeros(1), "Europe/Berlin"))
    reads, origins = (Embedding("none", 1, 1, (0, 1, 24, 48), clock), (CalendarInput(),)), np.flatnonzero(load < np.inf)
    singly = [build_inputs(*reads, past, origin) for origin in origins[:, None]]
    for name, batch in build_inputs(*reads, past, origins).items():
        np.testing.assert_array_equal(np.concatenate([inputs[name] for inputs in singly]), batch, strict=True)


@pytest.mark.parametrize("zone", ["Europe/Amsterdam", "Australia/Lord_Howe", "Asia/Kolkata", "America/St_Johns"])
def test_the_calendar_follows_the_local_clock_through_its_changes(zone):
    origins = np.arange(365 * 48)
    past = Past(MONDAY, 1800, np.zeros(1), Profile(np.zeros(1), zone))
    local = [datetime.fromtimestamp(time, ZoneInfo(zone)) for time in past.times(origins).tolist()]
    expected = [(moment.hour + moment.minute / 60, moment.weekday()) for moment in local]
    np.testing.assert_allclose(CalendarInput().build(past, origins), expected)
