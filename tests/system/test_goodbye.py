"""A broker that sees a connection end before it has dealt with the goodbye publishes the last will, as amqtt does."""

import select
import socket
from concurrent.futures import ThreadPoolExecutor

from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.mqtt.connection import Greeting
from phasecast_edge.mqtt.inquiry import find_objection
from phasecast_edge.mqtt.outbox import Outgoing
from phasecast_trainer.demo.broker import LOOPBACK
from tests.support.brokers import PATIENCE
from tests.support.relays import CONNECT, DISCONNECT, read_packet

ACCEPTED = b"\x20\x02\x00\x00"


def test_a_visitor_with_a_will_lets_the_broker_hang_up_but_does_not_wait_for_ever():
    with socket.create_server((LOOPBACK, 0)) as server, ThreadPoolExecutor(1) as pool:
        broker = BrokerConfig(host=LOOPBACK, port=server.getsockname()[1], protocol="3.1.1")
        visit = pool.submit(find_objection, broker, Greeting("sub7", Outgoing("status", b"offline", True)))
        with server.accept()[0] as client:
            assert read_packet(client).kind == CONNECT
            client.sendall(ACCEPTED)
            while read_packet(client).kind != DISCONNECT:
                pass
            assert select.select([client], [], [], 0.1)[0] == []
            assert visit.result(PATIENCE) is None
            assert client.recv(1) == b""
