"""With no `protocol`, the daemon speaks MQTT 5 wherever it can, since Mosquitto hides its refusals in 3.1.1."""

import os
import re
import signal
import time
from contextlib import closing, contextmanager
from dataclasses import replace

import pytest
from paho.mqtt import publish

from phasecast_edge.config import load_config
from phasecast_edge.grid import iso
from phasecast_edge.mqtt.connection import Greeting
from phasecast_edge.mqtt.link import Link
from phasecast_edge.mqtt.subscriptions import Subscriptions
from phasecast_edge.mqtt.waiter import Waiter
from phasecast_trainer.demo.broker import embedded_broker
from phasecast_trainer.demo.feeder import START
from tests.support.brokers import PATIENCE, Listener, mosquitto
from tests.support.feeds import Feed, without_repeats
from tests.support.processes import daemon, edge, fault, logged, recovered, stamped, status, write_config
from tests.support.relays import CONNECT, HANG_UP, Relay, only_speaks, publish_unreadable

slow = pytest.mark.slow
OUTPUTS = {kind: f"phasecast/sub7/feeder1/{kind}" for kind in ("forecast", "alert")}
OUTPUTS["status"] = "phasecast/sub7/status"
UNSUPPORTED, BAD_CLIENT_ID, UNANSWERED = b"\x20\x02\x00\x01", b"\x20\x02\x00\x02", b""
BUSY = b"\x20\x03\x00\x89\x00"


@contextmanager
def guarded(folder, series, refused):
    """The daemon may write, and not read, all its topics but one. Yields a function that allows that one too."""

    def allow(kinds):
        rules = "".join(f"topic write {OUTPUTS[kind]}\n" for kind in kinds)
        (folder / "acl").write_text(f"topic readwrite #\nuser sub7\ntopic read scada/#\n{rules}")

    def mend():
        allow(OUTPUTS)
        os.kill(int((folder / "pid").read_text()), signal.SIGHUP)

    allow(OUTPUTS.keys() - {refused})
    settings = f"allow_anonymous true\nacl_file {folder / 'acl'}\npid_file {folder / 'pid'}"
    with mosquitto(folder, settings=settings) as broker, Listener(broker) as listener:
        config = write_config(folder, [series], replace(broker, username="sub7"))
        with daemon(config):
            logged(folder, "and subscribed")
            yield config, listener, mend


def has_all_alerts(listener, feed):
    last = feed.expected("alert")[-1]
    listener.until("alert", id=last["id"], state=last["state"])
    return without_repeats(listener.payloads("alert")) == feed.expected("alert")


@pytest.mark.parametrize("kind", ["alert", pytest.param("forecast", marks=slow), pytest.param("status", marks=slow)])
def test_what_the_acl_refuses_is_a_fault_until_it_may_be_written_though_never_read(tmp_path, feeder1, kind):
    feed = Feed(feeder1, days=1)
    with guarded(tmp_path, feeder1, kind) as (config, listener, mend):
        feed.send(listener, len(feed))
        fault(config, "publish_refused", f"{OUTPUTS[kind]!r}: it answers 'Not authorized'")
        mend()
        recovered(config)
        assert has_all_alerts(listener, feed)


@slow
def test_an_acl_that_only_lets_it_write_is_no_fault_and_repeats_nothing(tmp_path, feeder1):
    feed = Feed(feeder1, days=1)
    with guarded(tmp_path, feeder1, None) as (config, listener, _):
        feed.play(listener, len(feed))
    listener.heard += iter(lambda: listener.receive(0), None)
    assert listener.payloads("forecast") == feed.expected("forecast")
    assert (status(config)["faults"], status(config)["counters"]) == ({}, {"connections": 1})


@slow
def test_refused_alerts_are_not_tried_during_a_detour_through_the_old_protocol(tmp_path, feeder1):
    feed = Feed(feeder1, days=1)
    with guarded(tmp_path, feeder1, "alert") as (config, listener, mend):
        feed.play(listener, len(feed))
        fault(config, "publish_refused", "Not authorized")
        publish_unreadable(load_config(config).broker.port, feeder1["topic"], "junk", retain=False)
        logged(tmp_path, "subscribed, in MQTT 3.1.1")
        time.sleep(6)  # past the next retry
        fault(config, "publish_refused", "Not authorized")
        mend()
        publish.single("other", port=load_config(config).broker.port, hostname="127.0.0.1", client_id="phasecast-sub7")
        assert has_all_alerts(listener, feed)


@slow
def test_a_forecast_over_the_message_size_limit_is_a_fault(tmp_path, feeder1):
    with mosquitto(tmp_path, settings="allow_anonymous true\nmessage_size_limit 600") as broker:
        config = write_config(tmp_path, [feeder1], broker)
        with Listener(broker) as listener, daemon(config):
            listener.until("status", state="online")
            listener.publish(feeder1["topic"], stamped(START, 1.0))
            fault(config, "publish_refused", "limit on the size")
            assert OUTPUTS["forecast"] in status(config)["faults"]["publish_refused"]


@pytest.mark.parametrize(("asked", "spoken"), [(None, "5"), ("3.1.1", "3.1.1")])
def test_the_status_names_the_version_and_warns_of_the_old_one(tmp_path, feeder1, asked, spoken):
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        config = write_config(tmp_path, [feeder1], replace(broker, protocol=asked))
        with daemon(config):
            listener.until("status", state="online", protocol=spoken)
            assert ("may acknowledge a message" in edge(config, "status").output) == (spoken == "3.1.1")
    assert "protocol" not in status(config)


def test_a_session_from_the_old_protocol_keeps_its_queue(tmp_path, feeder1):
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        with daemon(write_config(tmp_path, [feeder1], replace(broker, protocol="3.1.1"))):
            listener.until("status", state="online")
        for slot in range(50):
            listener.publish(feeder1["topic"], stamped(START + 900 * slot, slot % 7))
        listener.drain()
        with daemon(config := write_config(tmp_path, [feeder1], broker)):
            listener.until("forecast", origin=iso(START + 900 * 49))
    assert (len(listener.payloads("forecast")), status(config)["counters"].get("sessions_lost")) == (50, None)
    assert re.findall(r"as phasecast-sub7 \((p\d)", (tmp_path / "mosquitto.log").read_text()) == ["p2", "p5"]


@contextmanager
def relayed(folder, rule, settings="allow_anonymous true"):
    with mosquitto(folder, settings=settings) as broker, Relay(broker, rule) as relay:
        yield relay.address


@contextmanager
def linked(broker):
    """A link's first connection to go live. A loss before that would count as an outage."""
    with closing(Waiter()) as waiter:
        link = Link(broker, lambda: Greeting("sub7", session="resume"), Subscriptions(["scada/p"]), waiter.wake)
        deadline = time.monotonic() + PATIENCE
        while not link.is_live:
            assert not link.take_loss()
            assert time.monotonic() < deadline
            link.maintain(time.monotonic())
            waiter.serve([link.connection], 0.01)
            if link.connection.is_subscribed:
                link.connection.acknowledge()
            link.tick(time.monotonic())
        yield link.connection
        link.leave(goodbye=True)


@pytest.mark.parametrize("verdict", [UNSUPPORTED, HANG_UP, BAD_CLIENT_ID, BUSY, pytest.param(UNANSWERED, marks=slow)])
def test_however_mqtt_5_is_turned_away_it_falls_back_with_no_outage(tmp_path, verdict):
    with relayed(tmp_path, only_speaks(False, verdict)) as broker, linked(replace(broker, timeout=1)) as connection:
        assert (connection.broker.protocol, connection.is_resumed) == ("3.1.1", False)


def test_amqtt_which_waits_for_more_of_an_mqtt_5_greeting_is_not_waited_for():
    with embedded_broker() as broker, linked(replace(broker, protocol=None, timeout=3600)) as connection:
        assert connection.broker.protocol == "3.1.1"


@slow
def test_a_slow_broker_is_waited_for_and_asked_meanwhile_without_the_credentials(tmp_path):
    greetings = []

    def rule(packet):
        if packet.kind == CONNECT:
            greetings.append((packet.is_mqtt5, b"operator" in packet.body))
            time.sleep(2)

    with relayed(tmp_path, rule) as broker, linked(replace(broker, username="operator")):
        assert greetings == [(True, True), (True, False)]


@pytest.mark.parametrize("verdict", [HANG_UP, BUSY])
def test_a_broker_that_was_only_starting_is_not_taken_for_an_old_one(tmp_path, verdict):
    verdicts = [verdict]
    with relayed(tmp_path, lambda _: verdicts.pop() if verdicts else None) as broker, linked(broker) as connection:
        assert connection.broker.protocol == "5"


def test_the_trial_of_the_old_protocol_leaves_the_queue_alone(tmp_path):
    with relayed(tmp_path, only_speaks(False, HANG_UP)) as broker:
        with linked(broker):
            pass
        publish.single("scada/p", "1", qos=1, port=broker.port, hostname="127.0.0.1")
        with linked(broker) as connection:
            assert [(one.payload, one.stored) for one in connection.take()] == [(b"1", True)]


@pytest.mark.parametrize(
    ("protocol", "rule", "words"),
    [
        (None, lambda _: None, "will speak MQTT 5"),
        ("3.1.1", lambda _: None, "though the broker has MQTT 5: remove that key. In 3.1.1 a broker may"),
        (None, only_speaks(False, HANG_UP), "does not accept MQTT 5. In 3.1.1 a broker may"),
    ],
)
def test_check_says_whether_refusals_will_be_seen(tmp_path, feeder1, protocol, rule, words):
    with relayed(tmp_path, rule) as broker:
        config = write_config(tmp_path, [feeder1], replace(broker, protocol=protocol))
        assert words in edge(config, "check", "--listen", 0.01, code=1).stderr


def test_a_broker_with_only_mqtt_5_is_heard_out(tmp_path, feeder1):
    with relayed(tmp_path, only_speaks(True, HANG_UP), "allow_anonymous false") as broker:
        result = edge(write_config(tmp_path, [feeder1], broker), "check", "--listen", 1, code=2)
    assert "it may need `username`" in result.stderr
