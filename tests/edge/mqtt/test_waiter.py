import socket
import threading
from contextlib import closing

from phasecast_edge.mqtt.waiter import Waiter


def test_data_or_the_bell_ends_the_wait_and_one_ring_counts_once():
    ours, theirs = socket.socketpair()
    with closing(Waiter()) as waiter, ours, theirs:
        waiter.wake()
        assert waiter.wait([ours], [], 3600) == ([], [])
        threading.Timer(0.05, theirs.send, [b"x"]).start()
        assert waiter.wait([ours], [], 60) == ([ours], [])
