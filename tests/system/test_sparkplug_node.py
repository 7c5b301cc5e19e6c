"""The edge node behind Mosquitto, read by a host that decodes with Eclipse Tahu's compiled schema."""

import json
import queue
import signal
import statistics
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime

import pytest
from esio_spb_builder.core.sparkplug_b_pb2 import DataType, Payload
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from phasecast_edge.grid import iso
from phasecast_trainer.demo.feeder import START
from tests.support.brokers import PATIENCE, Listener, mosquitto, wait_until
from tests.support.feeds import Feed
from tests.support.processes import daemon, edge, fault, stamped, status, write_config
from tests.support.relays import CONNECT, HANG_UP, Relay

slow = pytest.mark.slow
FIELDS = {
    DataType.Int64: "long_value",
    DataType.DateTime: "long_value",
    DataType.Double: "double_value",
    DataType.Boolean: "boolean_value",
    DataType.String: "string_value",
}


class Host:
    """Holds each message to the specification, and keeps the values as a SCADA system would."""

    def __init__(self, broker):
        self.values, self.metrics, self.history, self.bd_seq = {}, {}, [], None
        self._seq, self._inbox = None, queue.SimpleQueue()
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.on_message = self.client.on_subscribe = lambda _client, _, item, *__: self._inbox.put(item)
        self.client.connect(broker.host, broker.port)
        self.client.subscribe([(f"spBv1.0/grid/{verb}/sub7", 1) for verb in ("NBIRTH", "NDATA", "NDEATH")])
        self.client.loop_start()
        self._inbox.get(timeout=PATIENCE)

    def next(self):
        message = self._inbox.get(timeout=PATIENCE)
        verb, payload = message.topic.split("/")[2], Payload.FromString(message.payload)
        stamps = [metric.timestamp for metric in payload.metrics]
        assert stamps == sorted(stamps)
        assert min(*stamps, payload.timestamp) > 1e12
        assert (message.qos, payload.HasField("seq")) == ((1, False) if verb == "NDEATH" else (0, True))
        values = {metric.name: self._value(metric) for metric in payload.metrics}
        if verb == "NDEATH":
            assert list(values) == ["bdSeq"]
            return verb, values["bdSeq"]
        if verb == "NBIRTH":
            assert (payload.seq, values["Node Control/Rebirth"]) == (0, False)
            self.values, self.metrics, self.bd_seq = {}, {}, values["bdSeq"]
        else:
            assert payload.seq == (self._seq + 1) % 256
            assert values.keys() <= self.values.keys()
        self._seq = payload.seq
        self.values |= values
        self.metrics |= {metric.name: metric for metric in payload.metrics}
        self.history.append(dict(self.values))
        return verb, self.bd_seq

    def next_but_deaths(self, bd_seq):
        """A planned death can come twice: from the node, and as its will."""
        while (event := self.next()) == ("NDEATH", bd_seq):
            pass
        return event

    def until(self, name, value):
        while self.values.get(name) != value:
            assert self.next()[0] == "NDATA"

    def command(self, value=True, name="Node Control/Rebirth"):
        payload = Payload(timestamp=1)
        payload.metrics.add(name=name, datatype=DataType.Boolean, boolean_value=value)
        self.client.publish("spBv1.0/grid/NCMD/sub7", payload.SerializeToString())

    def state(self, online, stamp):
        self.client.publish("spBv1.0/STATE/scada", json.dumps({"online": online, "timestamp": stamp}), 1, retain=True)

    @staticmethod
    def _value(metric):
        assert metric.WhichOneof("value") == (None if metric.is_null else FIELDS[metric.datatype])
        return None if metric.is_null else getattr(metric, FIELDS[metric.datatype])


@contextmanager
def control_room(folder, setting=""):
    with mosquitto(folder, settings=f"allow_anonymous true\n{setting}") as broker, Listener(broker) as listener:
        host = Host(broker)
        try:
            yield broker, listener, host
        finally:
            host.client.disconnect()
            host.client.loop_stop()


def node_config(folder, series, broker, keys=""):
    config = write_config(folder, series, broker)
    config.write_text(f'{config.read_text()}[sparkplug_node]\ngroup = "grid"\nnode = "sub7"\n{keys}\n')
    return config


def milliseconds(text):
    return datetime.fromisoformat(text).timestamp() * 1000


@pytest.mark.parametrize(("protocol", "days"), [(None, 1), pytest.param("3.1.1", 4, marks=slow)])
def test_a_host_sees_what_the_json_topics_say(tmp_path, feeder1, protocol, days):
    series = feeder1 | {"overload_above": statistics.median(value for _, value in Feed(feeder1, days).slots)}
    feed = Feed(series, days)
    with control_room(tmp_path) as (broker, listener, host):
        config = node_config(tmp_path, [series], replace(broker, protocol=protocol))
        with daemon(config):
            assert host.next() == ("NBIRTH", 0)
            assert (host.values["feeder1/Forecast/60min/Value"], host.values["feeder1/Health"]) == (None, "waiting")
            properties = host.metrics["feeder1/Peak/Value"].properties
            assert (properties.keys[0], properties.values[0].string_value) == ("engUnit", "MW")
            listener.until("status", state="online")
            last = feed.play(listener, len(feed))
            host.until("feeder1/Origin", milliseconds(last["origin"]))
            assert host.metrics["feeder1/Peak/Value"].timestamp == milliseconds(last["origin"])
            seen = host.history[1:]
            host.command(False)
            host.command(name="feeder1/Alerts/Drift")
            host.client.publish("spBv1.0/grid/NCMD/sub7", b"\xff junk")
            host.command()
            assert host.next() == ("NBIRTH", 0)
            assert host.values == seen[-1]
        assert host.next() == ("NDEATH", 0)

    for values, forecast in zip(seen, feed.expected("forecast"), strict=True):
        points = forecast["points"]
        wanted = {"Forecast/15min": points[0], "Forecast/60min": points[3], "Forecast/180min": points[-1]}
        for folder, point in (wanted | {"Peak": forecast["peak"], "Trough": forecast["trough"]}).items():
            for name in ("Value", "P10", "P90"):
                assert values[f"feeder1/{folder}/{name}"] == point[name.lower()]
        assert values["feeder1/Peak/Time"] == milliseconds(forecast["peak"]["time"])
        assert values["feeder1/Quality"] == forecast["quality"]
        is_over = False
        for alert in listener.payloads("alert"):
            if (alert["type"], alert["kind"]) == ("overload", "measured") and alert["origin"] <= forecast["origin"]:
                is_over = alert["state"] == "raised"
        assert values["feeder1/Alerts/Overload/Measured"] == is_over
    assert {values["feeder1/Alerts/Overload/Measured"] for values in seen} == {False, True}


@pytest.mark.parametrize("protocol", [pytest.param(name, marks=slow) for name in ("3.1.1", "5")])
def test_it_lives_only_while_its_primary_host_does(tmp_path, feeder1, protocol):
    with control_room(tmp_path) as (broker, listener, host):
        config = node_config(tmp_path, [feeder1], replace(broker, protocol=protocol), 'primary_host = "scada"')
        with daemon(config):
            fault(config, "sparkplug_failed", "no STATE has come")
            listener.until("status", state="online")
            listener.publish(feeder1["topic"], stamped(START, 1.0))
            listener.until("forecast")
            host.state(True, 2000)
            assert (host.next(), host.values["feeder1/Origin"]) == (("NBIRTH", 0), START * 1000)
            host.state(False, 1000)  # the late will of an earlier connection
            host.command()
            assert host.next() == ("NBIRTH", 0)
            host.state(False, 2000)
            assert host.next() == ("NDEATH", 0)
            fault(config, "sparkplug_failed", "it is offline")
            host.state(True, 1999)
            fault(config, "sparkplug_failed", "stamped before")
            host.state(True, 3000)
            assert host.next_but_deaths(0) == ("NBIRTH", 1)
            wait_until(lambda: not status(config)["faults"], "the fault to end")


@slow
def test_a_kill_a_restart_and_reloads(tmp_path, feeder1):
    with control_room(tmp_path) as (broker, listener, host):
        with daemon(config := node_config(tmp_path, [feeder1], broker)) as process:
            assert host.next() == ("NBIRTH", 0)
            process.kill()
            assert host.next() == ("NDEATH", 0)
        with daemon(config) as process:
            assert host.next() == ("NBIRTH", 1)
            node_config(tmp_path, [feeder1, feeder1 | {"name": "twin"}], broker, "leads = [1800, 1000]")
            assert "lead of 1000 s is left out" in edge(config, "check").stderr
            process.send_signal(signal.SIGHUP)
            assert host.next() == ("NBIRTH", 1)
            leads = {name.split("/")[2] for name in host.values if name.startswith("twin/Forecast/")}
            assert leads == {"30min"}
            write_config(tmp_path, [feeder1], broker)
            process.send_signal(signal.SIGHUP)
            assert host.next() == ("NDEATH", 1)
            listener.publish(feeder1["topic"], stamped(START, 1.0))
            listener.until("forecast", origin=iso(START))


@slow
def test_its_own_link_failing_is_a_fault_and_stops_nothing_else(tmp_path, feeder1):
    def rule(packet):
        return HANG_UP if packet.kind == CONNECT and b"NDEATH" in packet.body else None

    with (
        control_room(tmp_path) as (broker, listener, host),
        Relay(broker, rule) as relay,
        daemon(config := node_config(tmp_path, [feeder1], relay.address)),
    ):
        fault(config, "sparkplug_failed", "does not allow a last will on 'spBv1.0/grid/NDEATH/sub7'")
        listener.until("status", state="online")
        listener.publish(feeder1["topic"], stamped(START, 1.0))
        listener.until("forecast")
        relay.lift()
        assert (host.next()[0], host.values["feeder1/Origin"]) == ("NBIRTH", START * 1000)
        wait_until(lambda: not status(config)["faults"], "the fault to end")


@pytest.mark.parametrize("protocol", [pytest.param(name, marks=slow) for name in ("3.1.1", "5")])
def test_a_birth_that_is_too_large_is_a_fault(tmp_path, feeder1, protocol):
    with (
        control_room(tmp_path, "max_packet_size 1500") as (broker, _, _),
        daemon(config := node_config(tmp_path, [feeder1], replace(broker, protocol=protocol))),
    ):
        fault(config, "sparkplug_failed", "over the broker's limit of 1500")
