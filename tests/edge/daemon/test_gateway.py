import pytest

from phasecast_edge.config import load_config
from phasecast_edge.core.events import Now
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.daemon.gateway import Gateway
from phasecast_edge.telemetry.delivery import Delivery
from phasecast_edge.throttle import QUIET
from phasecast_trainer.demo.feeder import START
from tests.support.bundles import loaded_bundle
from tests.support.processes import stamped, write_config


def make_gateway(folder, series):
    gateway, config = Gateway(), load_config(write_config(folder, [one | {"bundle": "unused"} for one in series]))
    gateway.adopt(config, {one.name: SeriesCore(one.name, loaded_bundle(), one) for one in config.series})
    return gateway


@pytest.fixture
def gateway(tmp_path):
    topics = {"one": "scada/f1/p", "any": "scada/+/p", "other": "meters/#"}
    series = [{"name": name, "topic": topic} for name, topic in topics.items()]
    return make_gateway(tmp_path, series)


def deliver(gateway, topic, payload, after=0):
    """The names of the series that changed."""
    gateway.deliver(Delivery(topic, payload.encode(), START + after), Now(START + after, after))
    return sorted(core.name for core, changes in gateway.collect() if changes)


def test_a_message_reaches_each_series_whose_filter_takes_it(gateway):
    assert deliver(gateway, "scada/f1/p", stamped(START, 1)) == ["any", "one"]
    assert deliver(gateway, "scada/f2/p", stamped(START + 900, 1)) == ["any"]
    assert deliver(gateway, "scada/f1/q", stamped(START + 1800, 1)) == []
    assert gateway.counters == {"unknown_topic": 1}


def test_bare_numbers_are_averaged_by_arrival_and_the_clock_closes_their_slot(gateway):
    assert deliver(gateway, "meters/m", "2", after=100) == deliver(gateway, "meters/m", "4", after=800) == []
    gateway.tick(Now(START + 905, 905))
    assert gateway.collect() == []
    gateway.tick(Now(START + 911, 911))
    ((_, changes),) = gateway.collect()
    assert changes.slots[0][1][:2] == (START + 900, 3.0)


def test_junk_is_always_counted_and_seldom_logged(gateway, caplog):
    for after in (*range(50), QUIET):
        deliver(gateway, "meters/m", "off\x1b[2J", after)
    assert gateway.status(frozenset())["other"]["counters"] == {"unreadable": 51}
    assert len(caplog.messages) == 2
    assert all(message.isprintable() for message in caplog.messages)


def test_a_fault_in_one_series_spares_the_others(gateway, monkeypatch):
    monkeypatch.setattr(gateway.cores["one"], "accept", lambda *_: 1 / 0)
    assert deliver(gateway, "scada/f1/p", stamped(START, 1)) == ["any"]
    assert gateway.status(frozenset())["one"]["counters"] == {"internal_error": 1}


def test_a_refused_subscription_shows_in_the_status(gateway):
    healths = {name: series["health"] for name, series in gateway.status(frozenset({"meters/#"})).items()}
    assert healths == {"one": "waiting", "any": "waiting", "other": "failed"}


@pytest.fixture
def holding(tmp_path):
    """A gateway that holds a value from the second 100 on."""
    series = {"name": "f1", "topic": "t", "mode": "hold"}
    gateway = make_gateway(tmp_path, [series | {"quality": "q", "good": [True]}])
    gateway.note_connection(True, Now(START, 0))
    deliver(gateway, "t", "3", after=100)
    return gateway


def slots_closed(gateway):
    gateway.tick(Now(START + 2720, 2720))
    return sum(len(changes.slots) for _, changes in gateway.collect())


@pytest.mark.parametrize(("outage", "slots"), [(2, 3), (60, 1)])
def test_a_held_value_outlasts_a_blip_of_the_connection_but_no_outage(holding, outage, slots):
    for second in range(200, 300):
        holding.note_connection(second >= 200 + outage, Now(START + second, second))
        holding.tick(Now(START + second, second))
    assert slots_closed(holding) == slots


@pytest.mark.parametrize(("payload", "slots"), [('{"value": 3, "q": false}', 1), ("junk", 3), ("9999", 3)])
def test_bad_quality_ends_a_held_value_and_other_junk_does_not(holding, payload, slots):
    deliver(holding, "t", payload, after=200)
    assert slots_closed(holding) == slots


def test_a_retained_value_that_returns_changes_nothing(gateway):
    deliver(gateway, "meters/m", stamped(START, 1))
    for payload in (stamped(START, 1), "1"):
        gateway.deliver(Delivery("meters/m", payload.encode(), START + 60, stored=True), Now(START + 60, 60))
    gateway.tick(Now(START + 1000, 1000))
    assert not any(changes for _, changes in gateway.collect())


def test_what_the_core_refuses_is_logged_once(gateway, caplog):
    for after in range(5):
        deliver(gateway, "meters/m", "4.29e9", after)
        gateway.tick(Now(START + after, after))
    assert [message.split(",")[0] for message in caplog.messages] == ["other: implausible"]


def test_a_reading_that_may_be_alone_in_its_slot_asks_to_be_saved_and_a_fast_one_does_not(gateway):
    def is_saved(after):
        gateway.deliver(Delivery("meters/m", b"2", START + after), Now(START + after, after))
        return bool(gateway.collect())

    assert all(map(is_saved, (899, 901, 1801, 2701, 2702)))
    assert not any(map(is_saved, range(2703, 2800)))
