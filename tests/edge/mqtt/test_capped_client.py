"""The one use of paho's private names. If a new paho fails here, the guard against huge payloads is lost."""

import random
import tracemalloc

import pytest
from paho.mqtt.client import MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion

from phasecast_edge.mqtt.capped_client import CappedClient
from phasecast_edge.telemetry.delivery import MAX_PAYLOAD
from tests.support.brokers import Listener, mosquitto, wait_until

LONG_TOPIC = "t" * 60_000


@pytest.mark.parametrize("protocol", [MQTTv311, MQTTv5])
def test_a_huge_payload_is_cut_yet_still_too_large_and_the_largest_allowed_comes_whole(tmp_path, protocol):
    heard, granted, largest = [], [], random.Random(0).randbytes(MAX_PAYLOAD)
    client = CappedClient(CallbackAPIVersion.VERSION2, protocol=protocol)
    client.on_subscribe = lambda *_: granted.append(True)
    client.on_message = lambda _client, _, message: heard.append(message.payload)

    def read_until(condition):
        wait_until(lambda: any(client.loop(0.01) or condition() for _ in range(100)), "the broker")

    with mosquitto(tmp_path) as broker, Listener(broker) as publisher:
        client.connect(broker.host, broker.port)
        client.subscribe(LONG_TOPIC, qos=1)
        read_until(lambda: granted)
        for payload in (bytes(30 * MAX_PAYLOAD), largest):
            publisher.publish(LONG_TOPIC, payload)
        publisher.drain()
        tracemalloc.start()
        try:
            read_until(lambda: len(heard) == 2)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        client.disconnect()
    assert peak < 10 * MAX_PAYLOAD
    assert MAX_PAYLOAD < len(heard[0]) < 2 * MAX_PAYLOAD
    assert heard[1] == largest
