import select
import socket
from contextlib import closing
from itertools import count
from types import SimpleNamespace

import pytest

from phasecast_edge.mqtt import waiter
from phasecast_edge.mqtt.waiter import LINGER, Waiter


@pytest.fixture
def timeouts(monkeypatch):
    """Those given to `select`. Each look at the clock takes 0.3 of the time to linger."""
    given, clock = [], count(1, 0.3 * LINGER)

    def noted(*arguments):
        given.append(arguments[-1])
        return select.select(*arguments)

    monkeypatch.setattr(waiter, "select", SimpleNamespace(select=noted))
    monkeypatch.setattr(waiter, "time", SimpleNamespace(monotonic=clock.__next__))
    return given


def test_it_polls_only_while_an_answer_is_expected_and_then_sleeps(timeouts):
    with closing(Waiter()) as one:
        one.wait([], [], 0.001)
        one.expect_answer()
        one.wait([], [], 0.002)
        one.wait([], [], 0.003)
    assert timeouts == [0.001, 0, 0, 0, 0.002, 0.003]


def test_data_or_the_bell_ends_the_polling_and_one_ring_counts_once(timeouts):
    ours, theirs = socket.socketpair()
    with closing(Waiter()) as one, ours, theirs:
        one.expect_answer()
        one.wake()
        assert one.wait([ours], [], 60) == ([], [])
        one.wait([ours], [], 0.001)
        one.expect_answer()
        theirs.send(b"x")
        assert one.wait([ours], [], 60) == ([ours], [])
    assert timeouts == [0, 0, 0, 0.001, 0]
