import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasecast_edge.telemetry.influx import MAX_LINE, parse_lines
from tests.support.telemetry import ARRIVED, STAMP, Meter


@pytest.mark.parametrize(
    ("line", "result"),
    [
        (f"m p=-1.5e2 {STAMP}", (STAMP, -150.0)),
        (f"m,a=b  p=-3i  {STAMP}000\r", (STAMP, -3.0)),
        ("m p=3u", (ARRIVED, 3.0)),
        ('m note="x\\",p=9 1",p=3', (ARRIVED, 3.0)),
        ("m p=t", "not_a_number"),
        ("m p=1_0", "not_a_number"),
        ("m p=NaN", "not_finite"),
        ("m p=1 5", "bad_time"),
        *((broken, "unreadable") for broken in ("", "m", "m p=", "m p=4,5", 'm p="4', "m p=1 noon", '{"p": 1}')),
    ],
)
def test_a_line(line, result):
    assert Meter(format="influx", value="p").read(line.encode()) == [result]


def test_an_overlong_line_is_refused():
    assert Meter(format="influx").read(b"m" * MAX_LINE + b" value=1") == ["unreadable"]


def test_a_broken_line_spares_its_batch():
    lines = f"# bays\nm,bay=f1 p/kW=1 {STAMP}\nm,bay=f1 p/k\nm,bay=f2 p/kW=2\nn,bay=f1 p/kW=3\n\n"
    meter = Meter(format="influx", value="p/kW", where={"_measurement": "m", "bay": "f1"})
    assert meter.read(lines.encode()) == [(STAMP, 1.0), "unreadable"]


names = st.text('ab ,="é', min_size=1, max_size=5)
values = st.integers(-(2**63), 2**63 - 1) | st.floats(allow_nan=False) | st.booleans() | st.text('a ,="\\', max_size=6)


def escaped(text, special=" ,="):
    return re.sub(f"([{re.escape(special)}])", r"\\\1", text)


def spelled(value):
    if isinstance(value, str):
        return '"' + escaped(value, '"\\') + '"'
    return f"{value}i" if type(value) is int else repr(value)


@given(names, st.dictionaries(names, names, max_size=3), st.dictionaries(names, values, min_size=1, max_size=3))
def test_any_point_comes_back_as_it_was_written(measurement, tags, fields):
    head = ",".join([escaped(measurement, " ,"), *(f"{escaped(key)}={escaped(text)}" for key, text in tags.items())])
    body = ",".join(f"{escaped(key)}={spelled(value)}" for key, value in fields.items())
    expected = tags | fields | {"_measurement": measurement, "timestamp": STAMP}
    assert parse_lines(f"{head} {body} {STAMP}".encode()) == [expected]


@pytest.mark.parametrize("text", ["two\nlines", "a\r\n# b\nm p=9 1\n", "slash\\\n"])
def test_a_string_field_may_hold_line_breaks(text):
    payload = f'm note="{text}",p=3 {STAMP}\nm p=4 {STAMP + 1}'
    assert Meter(format="influx", value="p").read(payload.encode()) == [(STAMP, 3.0), (STAMP + 1, 4.0)]


def test_an_unclosed_quote_costs_only_its_own_line():
    payload = f'm note="oops\nm p=4,note="x" {STAMP}\n'
    assert Meter(format="influx", value="p").read(payload.encode()) == [(STAMP, 4.0), "unreadable"]
