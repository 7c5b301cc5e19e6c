import itertools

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
    send(outbox, wire := [])
    outbox.acknowledge(1)
    send(outbox, wire)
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


@given(st.lists(st.sampled_from(["alert", "a", "b", "take", "take", "refuse", "hang up", "wait"]), max_size=80))
def test_whatever_the_broker_does_alerts_arrive_in_order_and_the_newest_forecasts_stay(events):
    outbox, ids, made, taken, now = Outbox(), itertools.count(1), [], [], 0
    for number, event in enumerate([*events, *["wait", "take"] * 100]):
        oldest = next(iter(outbox.sent), None)
        if event == "take" and oldest:
            taken.append(outbox.sent[oldest])
            outbox.acknowledge(oldest)
        elif event == "refuse" and oldest:
            outbox.refuse(oldest, "no")
            assert outbox.holds
        elif event == "hang up":
            outbox.lose("gone")
            outbox.restart(without="status")
        elif event == "wait":
            outbox.tick(now := now + 60)
        elif event in ("alert", "a", "b"):
            made.append(alert(number) if event == "alert" else forecast(number, event))
            outbox.put(made[-1])
        outbox.send(lambda _: next(ids))
    assert [m for m in taken if not m.retain] == [m for m in made if not m.retain]
    assert {m.topic: m for m in taken} == {m.topic: m for m in made}
    assert (len(outbox), outbox.holds, outbox.suspects) == (0, {}, set())


def test_a_refused_alert_of_an_earlier_configuration_is_given_up():
    outbox = filled([alert(0)])
    outbox.insist_on({"b/alert"})
    send(outbox, [])
    outbox.refuse(1, "no")
    assert (len(outbox), outbox.holds, outbox.counters["alerts_dropped"]) == (0, {}, 1)
