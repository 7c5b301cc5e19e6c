"""The daemon's client against plain paho, on a real socket and in pieces of any size."""

import random
import socket
import time

import pytest
from paho.mqtt.client import Client, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from phasecast_edge.mqtt.lean_client import LeanClient
from phasecast_edge.mqtt.packets import Publish, split_publish


def wired(kind, protocol, sock, **options):
    client = kind(CallbackAPIVersion.VERSION2, "id", protocol=protocol, **options)
    client._sock = sock
    return client


def written(chance, protocol, count):
    """Messages, and their bytes."""
    messages, data = [], bytearray()
    writer = wired(Client, protocol, socket.socket())
    writer._sock_send = lambda packet: (data.extend(packet), len(packet))[1]
    writer._max_inflight_messages = 0
    for _ in range(count):
        topic, qos, retain = chance.choice(["a", "scada/ü/p", "x" * 300]), chance.randrange(2), chance.random() < 0.3
        payload = chance.randbytes(chance.choice([0, 1, 50, 120, 121, 122, 123, 124, 125, 1000, 3000, 20_000]))
        properties = Properties(PacketTypes.PUBLISH)
        for _ in range(chance.choice([0, 1, 12])):
            properties.UserProperty = ("source", "a meter")
        sent = writer.publish(topic, payload, qos, retain, properties if protocol == MQTTv5 else None)
        messages.append(Publish(topic, payload, retain, sent.mid * qos))
    writer.socket().close()
    return messages, bytes(data)


@pytest.mark.parametrize("protocol", [MQTTv311, MQTTv5])
@pytest.mark.parametrize("piece", [1, 40, 5000])
def test_every_message_comes_once_and_in_order_whoever_reads_it(protocol, piece):
    chance = random.Random(piece)
    messages, data = written(chance, protocol, 10 if piece == 1 else 200)
    heard, by_paho, (ours, theirs) = [], [], socket.socketpair()

    def on_message(_client, _, message):
        heard.append(Publish(message.topic, message.payload, message.retain, message.mid * message.qos))
        by_paho.append(message)

    with ours, theirs:
        ours.setblocking(False)
        client = wired(LeanClient, protocol, ours, manual_ack=True)
        client.on_message = on_message
        while data:
            size = chance.randint(1, 2 * piece)
            theirs.sendall(data[:size])
            data = data[size:]
            for _ in range(size // 3 + 2):
                if publish := client.read_packet():
                    heard.append(publish)
    assert heard == messages
    assert by_paho
    assert len(by_paho) < len(messages) or piece == 1


@pytest.mark.parametrize("protocol", [MQTTv311, MQTTv5])
def test_it_writes_the_bytes_that_paho_would_however_little_the_socket_takes(protocol):
    chance, expected, received, (ours, theirs) = random.Random(0), bytearray(), bytearray(), socket.socketpair()
    with ours, theirs:
        ours.setblocking(False)
        client, plain = (wired(kind, protocol, ours, manual_ack=True) for kind in (LeanClient, Client))
        plain._sock_send = lambda packet: (expected.extend(packet), len(packet))[1]
        plain._max_inflight_messages = 0
        client._last_mid = plain._last_mid = 65_530
        for size in (0, *range(115, 125), *range(16_370, 16_380), 1 << 21):  # where the length takes another byte
            message = "ü/p", chance.randbytes(size)
            assert client.add_publish(*message, size % 2 == 1) == plain.publish(*message, 1, size % 2).mid
            if size % 3:
                client.send_added(ids := chance.sample(range(1, 65_536), size % 4))
                for packet_id in ids:
                    plain.ack(packet_id, 1)
        assert client.want_write()
        while len(received) < len(expected):
            client.loop_write()
            received += theirs.recv(1 << 16)
    assert received == expected


@pytest.mark.parametrize("piece", [1, 3, 4, 7, 100])
def test_every_acknowledgement_is_noted_with_its_complaint(piece):
    data = bytes.fromhex("40020001 4003010210 400400038700 30040001 7400 4002ffff 40030005fe")
    ours, theirs = socket.socketpair()
    with ours, theirs:
        ours.setblocking(False)
        client = wired(LeanClient, MQTTv5, ours)
        for start in range(0, len(data), piece):
            theirs.sendall(data[start : start + piece])
            for _ in range(6):
                client.read_packet()
    assert client.published == [1, 258, 3, 65_535, 5]
    assert client.rejections == ["Not authorized", "reason 254"]


def test_an_acknowledgement_without_an_id_ends_the_connection():
    ours, theirs = socket.socketpair()
    with ours, theirs:
        client = wired(LeanClient, MQTTv311, ours)
        theirs.sendall(b"\x40\x01\x00")
        client.read_packet()
        assert (client.socket(), client.published) == (None, [])


def test_messages_keep_a_connection_alive_while_the_answer_to_a_ping_is_behind_them():
    ours, theirs = socket.socketpair()
    with ours, theirs:
        client = wired(LeanClient, MQTTv311, ours)
        client._last_bytes_received = client._last_msg_in = time.monotonic() - 2 * client.keepalive
        theirs.sendall(b"\x30\x04\x00\x01tx")
        assert client.read_packet()
        client.loop_misc()
        assert client.socket() is ours


@pytest.mark.parametrize(
    "packet",
    [
        b"",
        b"\x40\x02\x00\x01",  # another kind
        b"\x34\x06\x00\x01t\x00\x01x",  # QoS 2
        b"\x32\x06\x00\x01t\x00\x01",  # not yet whole
        b"\x30\x03\x00\x05t" + b"\x40\x02\x00\x01" * 2,  # a topic that runs into the next packet
        b"\x32\x03\x00\x01t\x40\x02\x00\x01",  # no room for its id
        b"\x30\x04\x00\x01\xffx",  # a topic that is not UTF-8
    ],
)
def test_anything_unusual_is_left_to_paho(packet):
    assert split_publish(packet, has_properties=False) is None


def test_a_repeat_is_read_like_any_other_and_what_follows_is_kept():
    assert split_publish(b"\x3a\x06\x00\x01t\x01\x02x\xd0\x00", False) == (Publish("t", b"x", False, 258), b"\xd0\x00")
