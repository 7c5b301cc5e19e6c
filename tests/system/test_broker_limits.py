"""Brokers with limits. If output does not reach the broker, a fault names the cause, and no alert is lost."""

import time
from collections import Counter
from contextlib import contextmanager
from dataclasses import replace

import pytest
from paho.mqtt import publish

from phasecast_edge.grid import iso
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_trainer.demo.broker import free_port
from phasecast_trainer.demo.feeder import START
from tests.support.brokers import Listener, mosquitto
from tests.support.feeds import Feed, without_repeats
from tests.support.processes import daemon, edge, fault, logged, recovered, stamped, status, write_config
from tests.support.relays import HANG_UP, SUBSCRIBE, Relay, only_speaks, publish_unreadable

slow = pytest.mark.slow
BOTH = pytest.mark.parametrize("protocol", [pytest.param("3.1.1", marks=slow), "5"])
BOTH_SLOW = pytest.mark.parametrize("protocol", [pytest.param(name, marks=slow) for name in ("3.1.1", "5")])


@contextmanager
def site(folder, series, protocol="5", setting="", timeout=15, **relaying):
    """The configuration of a daemon behind a relay, a listener beside the broker, and the relay."""
    with (
        mosquitto(folder, settings=f"allow_anonymous true\n{setting}") as broker,
        Relay(broker, **relaying) as relay,
        Listener(broker) as listener,
    ):
        yield write_config(folder, series, replace(relay.address, protocol=protocol, timeout=timeout)), listener, relay


def many(feeder1, count):
    return [feeder1 | {"name": f"f{i}", "topic": f"scada/f{i}/p"} for i in range(count)]


@pytest.mark.parametrize(
    ("protocol", "verdict", "name", "words"),
    [
        ("5", lambda packet: packet.refusal(0x97), "publish_refused", "Quota exceeded"),
        pytest.param("3.1.1", lambda _: HANG_UP, "publish_refused", "access rules", marks=slow),
        pytest.param("5", lambda _: b"\xe0\x01\x87", "publish_refused", "Not authorized", marks=slow),
        pytest.param("3.1.1", lambda _: b"", "output_stalled", "did not acknowledge", marks=slow),
        pytest.param("5", lambda _: b"", "output_stalled", "did not acknowledge", marks=slow),
    ],
)
def test_alerts_that_are_not_taken_wait_while_forecasts_go_on(tmp_path, feeder1, protocol, verdict, name, words):
    def rule(packet):
        return verdict(packet) if packet.topic.endswith("/alert") else None

    feed = Feed(feeder1, days=1)
    with site(tmp_path, [feeder1], protocol, timeout=1, rule=rule) as (config, listener, relay), daemon(config):
        listener.until("status", state="online")
        feed.play(listener, len(feed))
        fault(config, name, words)
        assert listener.payloads("alert") == []
        relay.lift()
        recovered(config)
        last = feed.expected("alert")[-1]
        listener.until("alert", id=last["id"], state=last["state"])
    assert without_repeats(listener.payloads("alert")) == feed.expected("alert")


@BOTH_SLOW
def test_it_slows_down_for_a_broker_that_drops_what_is_over_100_a_second(tmp_path, feeder1, protocol):
    counts = Counter()

    def rule(packet):
        counts[second := int(time.monotonic())] += bool(packet.topic)
        return b"" if packet.topic and counts[second] > 100 else None

    series = [one | {"topic": "scada/p"} for one in many(feeder1, 250)]
    with site(tmp_path, series, protocol, timeout=2, rule=rule) as (config, listener, _), daemon(config):
        listener.until("status", state="online")
        for origin in (START, START + 900):
            listener.publish("scada/p", stamped(origin, 1.0))
            heard = set()
            while len(heard) < len(series):
                heard.add(listener.until("forecast", origin=iso(origin)).topic)
        recovered(config)
        assert status(config)["counters"]["stalls"] == 1


@pytest.mark.parametrize(
    ("protocol", "limit", "shown"),
    [
        ("5", "max_packet_size 8092", 45),
        pytest.param("3.1.1", "max_packet_size 8092", 45, marks=slow),
        pytest.param("5", "max_packet_size 2000", 0, marks=slow),
        pytest.param("5", "message_size_limit 8092", 0, marks=slow),
    ],
)
def test_a_status_that_is_too_large_is_shortened(tmp_path, feeder1, protocol, limit, shown):
    series = [one | {"topic": "scada/p"} for one in many(feeder1, 45)]
    with site(tmp_path, series, protocol, limit) as (config, listener, _), daemon(config):
        listener.until("status", state="online")
        for step in range(3):
            listener.publish("scada/p", stamped(START + 900 * step, 1.0))
        short = listener.until("status", shortened=True, faults={}).payload
        assert len(short["series"]) >= shown
        assert all(one["counters"] for one in status(config, code=0)["series"].values())
    assert "another client" not in (tmp_path / "daemon.log").read_text()


@BOTH_SLOW
def test_a_forecast_that_is_too_large_is_a_fault_that_gives_the_limit(tmp_path, feeder1, protocol):
    with site(tmp_path, [feeder1], protocol, "max_packet_size 400") as (config, listener, _), daemon(config):
        listener.until("status", state="online")
        listener.publish(feeder1["topic"], stamped(START, 1.0))
        fault(config, "publish_refused", "limit of 400 bytes")


def test_a_broker_that_lost_its_store_gets_the_forecast_again(tmp_path, feeder1):
    broker = BrokerConfig(port=free_port(), client_id="CN=sub7")
    with daemon(write_config(tmp_path, [feeder1], broker)):
        with mosquitto(tmp_path, broker.port), Listener(broker) as listener:
            listener.until("status", state="online")
            listener.publish(feeder1["topic"], stamped(START, 1.0))
            forecast = listener.until("forecast").payload
            listener.until("status")
        with mosquitto(tmp_path, broker.port), Listener(broker) as listener:
            assert listener.until("status", state="online").payload["counters"]["sessions_lost"] == 1
            with Listener(broker) as latecomer:
                assert latecomer.until("forecast")[1:] == (forecast, True)
    assert " as CN=sub7 " in (tmp_path / "mosquitto.log").read_text()


UNFIT = [
    *((protocol, {"setting": "retain_available false"}, "retained messages") for protocol in ("3.1.1", "5", None)),
    *((protocol, {"setting": "max_qos 0"}, "does not allow QoS 1") for protocol in ("3.1.1", "5", None)),
    *(
        (protocol, {"rule": only_speaks(protocol != "5", verdict)}, f"protocol version MQTT {protocol}; set")
        for protocol in ("3.1.1", "5")
        for verdict in (b"\x20\x02\x00\x01", HANG_UP)
    ),
]


@pytest.mark.parametrize(("protocol", "limit", "words"), UNFIT)
def test_check_names_what_the_broker_does_not_offer(tmp_path, feeder1, protocol, limit, words):
    with site(tmp_path, [feeder1], protocol, **limit) as (config, listener, _):
        assert words in edge(config, "check", "--listen", 1, code=2).stderr
        assert listener.receive(0) is None


@slow
@pytest.mark.parametrize(("protocol", "limit", "words"), UNFIT)
def test_the_status_names_what_the_broker_does_not_offer(tmp_path, feeder1, protocol, limit, words):
    with site(tmp_path, [feeder1], protocol, **limit) as (config, _, _), daemon(config):
        fault(config, "broker_unreachable", words)
    assert "TLS" not in (tmp_path / "daemon.log").read_text()


@BOTH
def test_many_and_overlapping_topics_are_each_read_once(tmp_path, feeder1, protocol):
    def rule(packet):
        return HANG_UP if packet.kind == SUBSCRIBE and packet.body.count(b"/") > 8 * 2 else None

    series = many(feeder1, 20)
    series += [feeder1 | {"name": f"a{i}", "topic": topic} for i, topic in enumerate(["a/f/p", "a/+/p", "a/f/+"])]
    with site(tmp_path, series, protocol, rule=rule) as (config, listener, _), daemon(config):
        listener.until("status", state="online")
        listener.publish("a/f/p", "1")
        for one in series[:20]:
            listener.publish(one["topic"], stamped(START, 1.0))
        listener.until("forecast", series="f19")
    assert {one["counters"]["readings"] for one in status(config)["series"].values()} == {1}


@BOTH_SLOW
def test_a_queue_that_trickles_in_is_not_taken_for_live(tmp_path, feeder1, protocol):
    with site(tmp_path, [feeder1], protocol, spacing=0.1) as (config, listener, _):
        with daemon(config):
            listener.until("status", state="online")
        for _ in range(130):
            listener.publish(feeder1["topic"], "99")
        listener.publish(feeder1["topic"], stamped(START, 1.0))
        listener.drain()
        with daemon(config):
            listener.until("forecast")
    assert status(config)["series"]["feeder1"]["counters"]["stored_without_time"] == 130


@pytest.mark.parametrize("retain", [pytest.param(False, marks=slow), True])
def test_a_message_that_paho_cannot_read_in_mqtt_5_is_read_all_the_same(tmp_path, feeder1, retain):
    with site(tmp_path, [feeder1], None if retain else "5") as (config, listener, relay), daemon(config):
        listener.until("status", state="online")
        publish_unreadable(relay.address.port, feeder1["topic"], stamped(START, 1.0), retain)
        listener.until("forecast", origin=iso(START))
        assert not retain or "readings 1" in edge(config, "check", "--listen", 0.1).stdout


@slow
def test_a_broker_that_only_speaks_mqtt_5_is_made_to_forget_such_a_message(tmp_path, feeder1):
    with site(tmp_path, [feeder1], rule=only_speaks(True, HANG_UP)) as (config, listener, relay), daemon(config):
        listener.until("status", state="online")
        publish_unreadable(relay.address.port, feeder1["topic"], stamped(START, 1.0), retain=True)
        logged(tmp_path, "forgotten the session")
        listener.publish(feeder1["topic"], stamped(START + 900, 1.0))
        listener.until("forecast", origin=iso(START + 900))


@slow
def test_a_rival_with_the_same_client_id_is_a_fault(tmp_path, feeder1):
    with site(tmp_path, [feeder1], "3.1.1") as (config, _, relay), daemon(config):
        for connections in (1, 2, 3):
            logged(tmp_path, "and subscribed", connections)
            time.sleep(0.2)
            publish.single("other", port=relay.address.port, hostname="127.0.0.1", client_id="phasecast-sub7")
        fault(config, "broker_unstable", "is another client using the id 'phasecast-sub7'?")
        recovered(config)


@slow
def test_it_keeps_to_the_brokers_keepalive(tmp_path, feeder1):
    with site(tmp_path, [feeder1], setting="max_keepalive 10") as (config, listener, _), daemon(config):
        listener.until("status", state="online")
        time.sleep(22)
    assert status(config)["counters"] == {"connections": 1}
