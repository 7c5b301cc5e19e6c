"""A snapshot that lags behind the slots is made up for after a kill."""

import json
import math
import random
from dataclasses import replace
from itertools import count, islice

import pytest

from phasecast_edge.core.events import Now, Reading, Slot
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from phasecast_edge.grid import DAY, iso
from phasecast_edge.storage.queries import Queries
from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support.bundles import loaded_bundle
from tests.support.feeds import without_repeats
from tests.support.lives import Run
from tests.support.processes import edge, write_config
from tests.support.timeline import STEP, T0

LOAD = simulate_feeder(20).load[-3 * 96 :].tolist()


def untidy_readings(chance, misplaced):
    """At most one a slot. Some are missing, late or repeated, and for a while the meter is stuck."""
    early, stuck = chance.choice([0, 7]), chance.randrange(200)
    readings = [
        (slot * STEP - early, LOAD[stuck] if 0 < slot - stuck < 30 else value)
        for slot, value in enumerate(LOAD, 1)
        if chance.random() > 0.03
    ]
    for _ in range(misplaced):
        place = chance.randrange(len(readings) - 9)
        readings.insert(place + chance.randrange(1, 9), chance.choice([readings.pop, readings.__getitem__])(place))
    return readings


def play(run, slots, is_heard=False):
    """Whether each commit was brief."""
    briefs = []
    for slot in slots:
        briefs.append(run.hurry(slot * STEP, 3 + slot / 100))
        run.conclude()
        if is_heard:
            run.publish()
    return briefs


def lag(run):
    """How many stored slots are newer than the stored snapshot."""
    origin = run.vault.read(lambda store: store.state(1))["latest"]["origin"]
    return sum(iso(T0 + end) > origin for end in run.stored())


def origins(payloads):
    return [payload["origin"] for payload in payloads if "points" in payload]


@pytest.mark.parametrize("seed", range(8))
def test_kills_while_the_snapshot_lags_change_no_message_and_no_state(tmp_path, seed):
    chance, settings = random.Random(seed), {"overload_above": 7, "mode": ["mean", "mean", "hold"][seed % 3]}
    misplaced = 10 * (settings["mode"] == "mean")  # no restart keeps the steps that a late held reading would need
    bundle, readings = loaded_bundle("seasonal"), untidy_readings(chance, misplaced)
    unbroken = SeriesCore("f1", bundle, Settings(**settings))
    steps = [unbroken.accept(Reading(T0 + time, value), Now(T0, 0)) for time, value in readings]

    heard, lags, left = [], 0, iter(readings)
    for _ in readings:
        with Run(tmp_path, bundle=bundle, **settings) as run:
            heard += run.publish()
            for reading in left:
                run.hurry(*reading)
                if chance.random() < 0.04:
                    break
                heard += run.publish(is_acknowledged=chance.random() < 0.7)
                if chance.random() < 0.04:
                    break
                run.conclude()
                heard += run.publish(is_acknowledged=chance.random() < 0.7)
                if chance.random() < 0.05:
                    run.keeper.tick(run.now)
            else:
                break
            lags += lag(run) > 0

    assert lags > 5
    assert without_repeats(heard) == [message.payload for step in steps for message in step.messages]
    assert run.core.status()["counters"]["forecasts"] == unbroken.counters["forecasts"]
    for part in ("alerts", "outlook", "latest"):
        assert json.dumps(run.core.snapshot()[part]) == json.dumps(unbroken.snapshot()[part])


@pytest.mark.parametrize("seed", range(9))
def test_a_restart_finds_the_state_of_the_last_forecast_though_only_its_slot_was_stored(tmp_path, seed):
    chance, slots, slot_only = random.Random(seed), count(1), 0
    settings = {"mode": ["mean", "nearest", "hold"][seed % 3], "sensitivity": 0}
    expected, last, at = None, None, 0
    for _ in range(40):
        with Run(tmp_path, at, **settings) as run:
            assert expected in (None, json.loads(json.dumps(run.core.snapshot())))
            assert last in (None, origins(run.publish())[-1:])
            for slot in islice(slots, chance.randrange(2, 9)):
                run.publish()
                end, oddity = slot * STEP, chance.randrange(25)
                run.now = Now(T0 + end + DAY * (oddity == 0), end)
                if oddity == 1:
                    run.core.reject("unreadable")
                elif oddity in (2, 3, 4):
                    run.hurry(*[(end - 60,), (end + 99 * DAY,), (end - 9, 1e9)][oddity - 2])
                run.hurry(end + 5 * (oddity == 5 and settings["mode"] != "mean"), LOAD[slot % len(LOAD)])
                run.conclude()
            expected, last = json.loads(json.dumps(run.core.snapshot())), [iso(T0 + end)]
            at = run.now.wall - T0 + (settings["mode"] != "hold") * chance.randrange(9) * DAY
            slot_only += run.vault.read(lambda store: store.state(1))["channels"]["load"]["closed"] < T0 + end
    assert slot_only == 0 if settings["mode"] == "hold" else slot_only > 15


@pytest.mark.parametrize(("mode", "model"), [("hold", "persistence"), ("mean", "seasonal")])
def test_slots_that_were_stored_alone_outlast_other_settings_and_an_import(tmp_path, mode, model):
    with Run(tmp_path, sensitivity=0) as run:
        play(run, range(1, 5), is_heard=True)
        run.vault.write(lambda store: store.import_slots(1, "load", [Slot(T0 + 6 * STEP, 4.0, 1, 0, 0)]))
        run.vault.write(lambda store: store.announce_import(1, T0 + 6 * STEP))
    with Run(tmp_path, bundle=loaded_bundle(model), mode=mode, sensitivity=0) as run:
        assert origins(run.publish()) == [iso(T0 + 4 * STEP)]
        assert run.buffer.values()[-6:] == pytest.approx([3.01, 3.02, 3.03, 3.04, math.nan, 4], nan_ok=True)
        assert run.core.counters["forecasts"] == 4


def test_slots_that_were_stored_alone_before_the_clock_was_set_back_are_not_taken_for_new_ones(tmp_path):
    with Run(tmp_path, sensitivity=0) as run:
        play(run, range(1, 20), is_heard=True)
        for slot in range(1, 8):
            run.now = Now(T0, slot * STEP)
            play(run, [slot], is_heard=True)
    config = write_config(tmp_path, [{"name": "f1", "bundle": "none", "topic": "t"}], state_dir=".")
    assert f"12 slots lie after {iso(T0 + 7 * STEP)}" in edge(config, "export").stderr
    with Run(tmp_path, sensitivity=0) as run:
        assert (run.buffer.newest, run.core.counters["clock_set_back"]) == (T0 + 7 * STEP, 1)


def test_only_forecasts_that_were_not_acknowledged_are_sent_again(tmp_path):
    with Run(tmp_path, sensitivity=0) as run:
        assert play(run, range(1, 6)) == [False, True, True, True, True]
        run.publish()
        assert play(run, range(6, 9)) == [True] * 3
        assert run.vault.read(Queries.messages) == []
        assert list(run.stored()) == [slot * STEP for slot in range(1, 9)]
    for _ in range(2):  # the second time they come from storage
        with Run(tmp_path, sensitivity=0) as run:
            assert origins(run.publish(is_acknowledged=False)) == [iso(T0 + slot * STEP) for slot in (6, 7, 8)]


def test_a_tick_ends_the_lag(tmp_path):
    with Run(tmp_path, sensitivity=0) as run:
        play(run, range(1, 4))
        run.keeper.tick(run.now)
        assert (lag(run), len(run.vault.read(Queries.messages))) == (0, 3)


def test_with_short_slots_only_every_fifth_has_a_snapshot_unless_the_broker_is_away_or_the_daemon_stops(tmp_path):
    def lag_after(minute, is_acknowledged=True):
        run.hurry(60 * minute, 3 + minute / 100)
        run.conclude()
        run.publish(is_acknowledged)
        run.keeper.tick(run.now)
        return lag(run)

    bundle = loaded_bundle()
    with Run(tmp_path, bundle=replace(bundle, spec=replace(bundle.spec, interval=60)), sensitivity=0) as run:
        assert [lag_after(minute) for minute in range(1, 9)] == [0, 1, 2, 3, 4, 0, 1, 2]
        assert [lag_after(9, is_acknowledged=False), lag_after(10)] == [0, 1]
        run.keeper.save(run.now)
        assert lag(run) == 0


def test_a_clock_set_back_ends_the_lag_though_it_closes_no_slot(tmp_path):
    with Run(tmp_path, sensitivity=0) as run:
        assert play(run, range(1, 20))[-1]
        for number, time in enumerate((STEP, 2 * STEP, 3 * STEP + 60), 1):  # two duplicates, then an open slot
            run.now = Now(T0, number * STEP)
            assert run.hurry(time) == (number < 3)
        assert run.core.counters["clock_set_back"] == 1
    with Run(tmp_path, sensitivity=0) as run:
        assert run.buffer.newest == T0 + 3 * STEP


def test_a_limit_that_was_set_while_the_daemon_was_down_applies_to_the_lagging_slots(tmp_path):
    with Run(tmp_path, sensitivity=0) as run:
        play(run, range(1, 4))
        run.publish()
        play(run, [4])
    with Run(tmp_path, at=DAY, sensitivity=0, overload_above=1) as run:
        alert, forecast = run.publish()
        assert (alert["type"], forecast["origin"]) == ("overload", iso(T0 + 4 * STEP))


def test_a_fault_in_making_up_for_the_lag_is_counted_once_and_stops_nothing(tmp_path, monkeypatch):
    with Run(tmp_path, sensitivity=0) as run:
        play(run, range(1, 3))
    monkeypatch.setattr(SeriesCore, "redo", lambda *_: 1 / 0)
    for slot in (3, 4):
        with Run(tmp_path, sensitivity=0) as run:
            run.send([slot * STEP])
            assert (origins(run.publish())[-1], run.core.counters["internal_error"]) == (iso(T0 + slot * STEP), 1)
