"""The daemon's peers: the least that a paho program can do with the same messages.

`python -m tests.benchmarks.bare_paho echo|subscriber PORT`. Both have the daemon's QoS, session and socket options.
"""

import json
import socket
import sys

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

READINGS, ANSWERS, MARK = "bare/readings", "bare/answers", {"end": "of burst"}


def new_client(name, port):
    client = Client(CallbackAPIVersion.VERSION2, name, clean_session=False)
    client.on_socket_open = lambda _, __, sock: sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.connect("127.0.0.1", port)
    return client


def echo(client, _, message):
    client.publish(ANSWERS, message.payload, qos=1, retain=True)


def subscriber(client, _, message):
    """It answers only the mark that ends a burst."""
    if json.loads(message.payload) == MARK:
        echo(client, _, message)


if __name__ == "__main__":
    bare = new_client(sys.argv[1], int(sys.argv[2]))
    bare.on_message = {"echo": echo, "subscriber": subscriber}[sys.argv[1]]
    bare.on_subscribe = lambda *_: print("subscribed", flush=True)
    bare.subscribe(READINGS, qos=1)
    bare.loop_forever()
