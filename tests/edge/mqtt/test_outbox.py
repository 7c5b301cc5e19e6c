from hypothesis import given
from hypothesis import strategies as st

from phasecast_edge.mqtt.outbox import WINDOW, Outbox, Outgoing


def forecast(number, series="a"):
    return Outgoing(f"{series}/forecast", b"%d" % number, retain=True)


def alert(number):
    return Outgoing("a/alert", b"%d" % number, retain=False)


def filled(messages, **options):
    outbox = Outbox(**options)
    for message in messages:
        outbox.put(message)
    return outbox


def send(outbox, wire):
    outbox.send(lambda message: wire.append(message) or len(wire))


def test_everything_goes_out_in_order_a_window_at_a_time():
    messages, wire = [forecast(i) for i in range(WINDOW + 5)], []
    outbox = filled(messages)
    send(outbox, wire)
    assert wire == messages[:WINDOW]
    for packet_id in range(1, 6):
        outbox.acknowledge(packet_id)
    send(outbox, wire)
    assert (wire, len(outbox)) == (messages, WINDOW)


def test_a_new_connection_gets_unacknowledged_alerts_and_only_the_newest_forecasts():
    outbox = filled([alert(0), alert(1), forecast(1), forecast(1, "b"), Outgoing("status", b"online", True)])
    send(outbox, [])
    outbox.acknowledge(1)
    outbox.put(forecast(2))
    outbox.restart(without="status")
    assert list(outbox.waiting) == [alert(1), forecast(1, "b"), forecast(2)]
    assert outbox.counters == {"superseded": 1}


@given(st.lists(st.sampled_from(["a", "b", "alert"]), min_size=30, max_size=200))
def test_it_is_bounded_keeps_the_newest_and_counts_the_rest(kinds):
    messages = [alert(i) if kind == "alert" else forecast(i, kind) for i, kind in enumerate(kinds)]
    outbox = filled(messages, limit=10)
    assert len(outbox) <= 10
    assert len(outbox) + outbox.counters.total() == len(messages)
    assert {m.topic: m for m in outbox.waiting} == {m.topic: m for m in messages}


def test_large_messages_are_thinned_by_their_bytes_and_their_rows_released():
    messages = [Outgoing("a/forecast", bytes(100), True, row) for row in range(1, 101)]
    outbox = filled(messages, byte_limit=1000)
    assert len(outbox) <= 10
    assert sorted(outbox.finished + [message.row for message in outbox]) == list(range(1, 101))
