from phasecast_edge.mqtt.backlog import Backlog


def closes_at(arrivals, burst=0):
    """In steps of 10 ms, with a broker that answers within one."""
    backlog = Backlog(True, 0.0)
    for _ in range(burst):
        backlog.note_message()
    backlog.note_subscribed()
    for step in range(20_000):
        is_probing = backlog.probe_at <= step / 100
        if is_probing:
            backlog.note_probe()
        if step in arrivals:
            backlog.note_message()
            backlog.note_acknowledged(step / 100)
        if is_probing:
            backlog.note_answer()
        backlog.tick(step / 100)
        if not backlog.is_open:
            return step / 100
    return None


def test_a_queue_that_trickles_is_followed_to_its_end():
    assert 100 < closes_at(range(10, 10_001, 10)) < 100.5


def test_live_telemetry_is_believed_soon_and_at_the_latest_after_two_minutes():
    assert closes_at(range(0, 20_000, 100)) < 0.5
    assert closes_at(range(0, 20_000, 10), burst=20) < 0.1
    assert closes_at(range(0, 20_000, 10)) == 120
