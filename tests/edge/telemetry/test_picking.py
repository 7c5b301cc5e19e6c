import json
import math
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasecast_edge.commands.listen import EXPLANATIONS
from phasecast_edge.errors import InputError
from phasecast_edge.telemetry.delivery import Delivery
from phasecast_edge.telemetry.routing import Feed, Router
from tests.support.telemetry import ARRIVED, STAMP, Meter, series_config


def test_a_partial_update_or_anothers_message_is_no_junk():
    meter = Meter(value="fields/p", where={"bay": 1})
    assert meter.read({"bay": 1, "fields": {"q": 2}}) == meter.read({"bay": True, "fields": {"p": 2}}) == []
    assert meter.read({"bay": "1", "fields": {"p": 2}}) == [(ARRIVED, 2.0)]


def test_only_a_temperature_has_a_unit():
    with pytest.raises(InputError, match="use scale here"):
        series_config(unit="K")


def test_a_batch_is_read_oldest_first_around_its_junk():
    batch = [{"timestamp": STAMP + 1, "value": 2}, {"value": "x"}, 7, {"timestamp": STAMP, "value": 1}]
    assert Meter().read(batch) == [(STAMP, 1.0), (STAMP + 1, 2.0), "not_a_number"]


def test_positions_escapes_and_a_label_outside_the_array():
    assert Meter(value="/a~1b/p/1").read({"a/b": {"p": [5, 6]}}) == [(ARRIVED, 6.0)]
    assert Meter(value="row/1", time="row/0").read({"row": [STAMP, 6]}) == [(STAMP, 6.0)]
    document = {"bay": "f1", "timestamp": STAMP, "rows": [{"p": 1}, {"p": 2, "timestamp": STAMP + 1}]}
    assert Meter(value="rows/p", where={"bay": "f1"}).read(document) == [(STAMP, 1.0), (STAMP + 1, 2.0)]


def test_a_named_stamp_must_be_there_and_an_empty_name_means_arrival():
    assert Meter(time="ts").read({"value": 1, "timestamp": STAMP}) == ["no_time"]
    assert Meter(time="").read({"value": 1, "timestamp": 0}) == [(ARRIVED, 1.0)]


@pytest.mark.parametrize(
    ("text", "result"),
    [("-412", (ARRIVED, 412.0)), ("NaN", "not_finite"), ("4,1", "not_a_number"), ("", "not_a_number")],
)
def test_a_named_value_may_be_quoted(text, result):
    assert Meter(value="P", scale=-1).read({"P": text}) == [result]


def test_a_scale_that_overflows_gives_no_reading():
    assert Meter(scale=1e10).read(1e300) == ["not_finite"]


@pytest.mark.parametrize("flags", [{"iv": True}, {"iv": None}, {"iv": 0}, {"iv": {}}, 128])
def test_only_a_good_or_absent_quality_passes(flags):
    meter = Meter(quality="flags/iv", good=[False])
    assert meter.read({"value": 1, "flags": flags}) == ["bad_quality"]
    assert meter.read({"value": 1, "flags": {"iv": False}}) == meter.read({"value": 1}) == [(ARRIVED, 1.0)]


@pytest.mark.parametrize("change", ["2026-03-29T01:00Z", "2026-10-25T01:00Z"])
@pytest.mark.parametrize("is_live", [True, False])
def test_local_stamps_stay_evenly_spaced_across_a_clock_change(change, is_live):
    meter = Meter(timezone="Europe/Amsterdam")
    for step in range(-8, 9):
        time = datetime.fromisoformat(change).timestamp() + 900 * step
        local = datetime.fromtimestamp(time, ZoneInfo("Europe/Amsterdam")).strftime("%Y-%m-%dT%H:%M:%S")
        assert meter.read({"timestamp": local, "value": 1}, arrived=time + 40 if is_live else ARRIVED) == [(time, 1.0)]


SHARED = Router(
    {
        Feed(f"f{i}", "load"): series_config(value="values/v", where={"values/id": f"F{i}"}, scale=i + 1)
        for i in range(30)
    }
)


@given(st.dictionaries(st.integers(0, 40), st.integers(-999, 999)))
def test_series_that_share_a_topic_get_their_own_values(values):
    payload = json.dumps({"values": [{"id": f"F{i}", "v": value} for i, value in values.items()]})
    items = SHARED.read(Delivery("t", payload.encode(), ARRIVED))
    expected = [(f"f{i}", value * (i + 1)) for i, value in values.items() if i < 30]
    assert [(item.feed.series, item.content.value) for item in items] == expected


documents = st.recursive(
    st.none() | st.booleans() | st.floats() | st.sampled_from([0, 1, STAMP, "1", "0001-01-01T00:00"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("ab0"), inner),
    max_leaves=12,
)
paths = st.lists(st.sampled_from("ab0"), min_size=1, max_size=3).map("/".join)


@given(documents, paths, paths, paths)
def test_any_paths_in_any_document_give_readings_or_known_junk(document, value, time, quality):
    for item in Meter(value=value, time=time, quality=quality, good=[1], timezone="Asia/Tokyo").read(document):
        assert item in EXPLANATIONS or item.time == STAMP


OPC_UA = {"value": "P/Value", "time": "P/SourceTimestamp", "quality": "P/Status/Code", "good": [0]}
BAD = {"Status": {"Code": 2147811328}}


@pytest.mark.parametrize(
    ("keys", "payload", "ends"),
    [
        (OPC_UA, json.dumps({"P": BAD}), [(True, math.inf)]),
        (OPC_UA, json.dumps({"P": BAD | {"SourceTimestamp": STAMP}}), [(True, STAMP)]),
        (OPC_UA, json.dumps({"P": BAD | {"Value": 4.0}}), [(True, math.inf)]),
        (OPC_UA, json.dumps({"P": {"Value": "NaN", "SourceTimestamp": STAMP}}), [(True, STAMP)]),
        (OPC_UA, json.dumps({"Q": BAD, "P": {"Status": {"Code": 0}}}), []),
        ({}, '{"value": null}', [(True, math.inf)]),
        ({}, "unavailable", [(True, math.inf)]),
        ({}, "", [(True, math.inf)]),
        ({"value": "p"}, "{cut off", [(False, math.inf)]),
        ({"value": "p", "format": "influx"}, f'm p="unknown" {STAMP}', [(True, STAMP)]),
    ],
)
def test_any_word_that_there_is_no_value_ends_a_hold(keys, payload, ends):
    items = Meter(**keys).router.read(Delivery("t", payload.encode(), ARRIVED))
    assert [(item.content.ends_hold, item.content.time) for item in items] == ends


@pytest.mark.parametrize(("unit", "sent"), [("C", 10), ("F", 50), ("K", 283.15)])
def test_a_temperature_is_converted_from_its_unit(unit, sent):
    meter = Meter(temperature={"topic": "weather", "unit": unit})
    assert meter.read(sent, topic="weather") == [(ARRIVED, pytest.approx(10))]
