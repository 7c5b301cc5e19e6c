import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasecast_edge.core.events import Reading
from phasecast_edge.telemetry.delivery import MAX_PAYLOAD
from tests.support.telemetry import ARRIVED, STAMP, Meter


def decode(payload, stored=False):
    """The reading, or the reason why there is none."""
    (item,) = Meter().read(payload, stored=stored)
    return item


@pytest.mark.parametrize(
    "stamp",
    [
        "2026-03-02T10:15:00Z",
        "2026-03-02 11:15:00+01:00",
        "2026-03-02T10:15:00.0000000Z",
        float(STAMP),
        str(STAMP),
        *(STAMP * 1000**power for power in range(4)),
    ],
)
def test_stamps(stamp):
    assert decode({"timestamp": stamp, "value": -3, "unit": "MW"}) == (STAMP, -3.0)


@pytest.mark.parametrize(
    "payload", [b"412.5", b" +0412.5\r\n", b"4.125e2", b".4125E3", b'{"value": 412.5}', b"\xef\xbb\xbf412.5"]
)
def test_without_a_stamp_a_reading_takes_its_arrival_unless_the_broker_stored_it(payload):
    assert decode(payload) == (ARRIVED, 412.5)
    assert decode(payload, stored=True) == "stored_without_time"


def test_a_stored_reading_with_a_stamp_counts():
    assert decode({"timestamp": STAMP, "value": 1}, stored=True) == (STAMP, 1.0)


JUNK = {
    "unreadable": [b"", b"1_0", b"412,5", b"\xff", b'{"value": 1', b'{"value": 1} 2', b"[" * 100_000],
    "not_a_number": [b"true", b"null", {"value": [1]}, b'"4"', {"value": False}, {"value": None}],
    "not_finite": [b"NaN", b"-Infinity", b"1e999", b'{"value": 1e999}', {"value": 10**400}],
    "no_value": [{}, [1], {"timestamp": STAMP, "p": 1}],
    "bad_time": [
        {"timestamp": stamp, "value": 1}
        for stamp in (0, -STAMP, None, True, "noon", "2026-03-02", "1970-01-01T00:00Z", 10**400, float("nan"))
    ],
    "time_without_offset": [{"timestamp": "2026-03-02T10:15:00", "value": 1}],
    "too_large": [b" " * MAX_PAYLOAD + b"1"],
}


@pytest.mark.parametrize("reason", JUNK)
def test_junk_has_its_reason(reason):
    assert [decode(payload) for payload in JUNK[reason]] == [reason] * len(JUNK[reason])


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_finite_value_comes_through_exactly(value):
    assert decode(value).value == decode({"timestamp": STAMP, "value": value}).value == value


anything = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.datetimes().map(str)


@given(st.binary() | st.fixed_dictionaries({"timestamp": anything, "value": anything | st.lists(anything)}))
def test_anything_else_is_a_reading_or_known_junk(payload):
    result = decode(payload)
    assert isinstance(result, Reading) or result in JUNK
