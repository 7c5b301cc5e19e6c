import json

import pytest
from esio_spb_builder.core.sparkplug_b_pb2 import Payload

from phasecast_edge.core.events import Message
from phasecast_edge.mqtt.node_config import NodeConfig
from phasecast_edge.sparkplug.metrics import DataType, Metric, SeriesMetrics
from phasecast_edge.sparkplug.node import Node, PrimaryHost

CONFIG = NodeConfig(group="g", node="n")


def test_only_changes_are_sent_and_the_sequence_wraps():
    node, metric = Node(CONFIG, 0), Metric("a", DataType.DOUBLE, 0.0)
    node.birth([metric], 1.0)
    assert node.data([metric._replace(time=5)], 1.0) is None
    payloads = [Payload.FromString(node.data([metric._replace(value=-i)], 1.0).payload) for i in range(1, 258)]
    assert [payload.seq for payload in payloads] == [*range(1, 256), 0, 1]
    assert payloads[-1].metrics[0].double_value == -257


def test_a_forecast_is_marked_stale_when_telemetry_stops():
    series, node = SeriesMetrics("f"), Node(CONFIG, 0)
    series.arrange("MW", [900], {"health": "good", "open_alerts": []})
    point = {"time": "2040-01-01T00:15:00Z", "value": 1.5, "p10": 1.0, "p90": 2.0}
    forecast = {"origin": "2040-01-01T00:00:00Z", "quality": "good", "reasons": [], "points": [point]}
    series.take(Message("forecast", json.dumps(forecast)))
    node.birth(series, 1.0)
    series.take(Message("alert", json.dumps({"id": "1", "type": "data", "kind": "silence", "state": "raised"})))
    series.health = "no_data"
    metrics = {metric.name: metric for metric in Payload.FromString(node.data(series, 2.0).payload).metrics}
    stale = metrics["f/Forecast/15min/Value"]
    assert (stale.double_value, stale.timestamp) == (1.5, 2_208_988_800_000)
    assert (stale.properties.keys, stale.properties.values[0].int_value) == (["Quality"], 500)
    assert (metrics["f/Alerts/Data"].boolean_value, metrics["f/Health"].string_value) == (True, "no_data")


@pytest.mark.parametrize("junk", [b"OFFLINE", b"", b"[]", b'{"online":false}', b'{"online":0,"timestamp":9}', b"\xff"])
def test_a_state_that_is_not_sparkplugs_changes_nothing(junk):
    host = PrimaryHost()
    host.hear(junk)
    assert "not the JSON" in host.absence
    host.hear(b'{"online":true,"timestamp":5}')
    host.hear(junk)
    assert host.absence is None


def test_the_default_leads_are_those_that_the_forecast_has():
    assert (CONFIG.leads_for(900, 96), CONFIG.leads_for(60, 12)) == ([900, 3600, 86400], [60, 720])
