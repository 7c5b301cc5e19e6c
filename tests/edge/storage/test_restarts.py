"""A core that is killed after any commit carries on as if it never was."""

import json
import math
import random
from itertools import count, islice

import pytest

from phasecast_edge.core.events import Now, Reading, Slot
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from phasecast_edge.grid import DAY, iso
from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support.bundles import loaded_bundle
from tests.support.feeds import without_repeats
from tests.support.lives import Run
from tests.support.processes import edge, write_config
from tests.support.timeline import STEP, T0

LOAD = simulate_feeder(20).load[-3 * 96 :].tolist()


def seeds(number):
    """The first three hold every mode."""
    return [seed if seed < 3 else pytest.param(seed, marks=pytest.mark.slow) for seed in range(number)]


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
    for slot in slots:
        run.step(slot * STEP, 3 + slot / 100)
        if is_heard:
            run.publish()


def origins(payloads):
    return [payload["origin"] for payload in payloads if "points" in payload]


@pytest.mark.parametrize("seed", seeds(8))
def test_kills_change_no_message_and_no_state(tmp_path, seed):
    chance, settings = random.Random(seed), {"overload_above": 7, "mode": ["mean", "mean", "hold"][seed % 3]}
    misplaced = 10 * (settings["mode"] == "mean")  # no restart keeps the steps that a late held reading would need
    bundle, readings = loaded_bundle("seasonal"), untidy_readings(chance, misplaced)
    unbroken = SeriesCore("f1", bundle, Settings(**settings))
    steps = [unbroken.accept(Reading(T0 + time, value), Now(T0, 0)) for time, value in readings]

    heard, kills, left = [], 0, iter(readings)
    for _ in readings:
        with Run(tmp_path, bundle=bundle, **settings) as run:
            heard += run.publish()
            for reading in left:
                run.step(*reading)
                if chance.random() < 0.04:
                    break
                heard += run.publish(is_acknowledged=chance.random() < 0.7)
                if chance.random() < 0.04:
                    break
                if chance.random() < 0.05:
                    run.writer.tick(run.now)
            else:
                break
            kills += 1

    assert kills > 5
    assert without_repeats(heard) == [message.payload for step in steps for message in step.messages]
    assert run.core.status()["counters"]["forecasts"] == unbroken.counters["forecasts"]
    for part in ("alerts", "outlook", "latest"):
        assert json.dumps(run.core.snapshot()[part]) == json.dumps(unbroken.snapshot()[part])


@pytest.mark.parametrize("seed", seeds(9))
def test_a_restart_finds_the_state_of_the_last_forecast(tmp_path, seed):
    chance, slots = random.Random(seed), count(1)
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
                    run.step(*[(end - 60,), (end + 99 * DAY,), (end - 9, 1e9)][oddity - 2])
                run.step(end + 5 * (oddity == 5 and settings["mode"] != "mean"), LOAD[slot % len(LOAD)])
            expected, last = json.loads(json.dumps(run.core.snapshot())), [iso(T0 + end)]
            at = run.now.wall - T0 + (settings["mode"] != "hold") * chance.randrange(9) * DAY


@pytest.mark.parametrize(("mode", "model"), [("hold", "persistence"), ("mean", "seasonal")])
def test_stored_slots_outlast_other_settings_and_an_import(tmp_path, mode, model):
    with Run(tmp_path, sensitivity=0) as run:
        play(run, range(1, 5), is_heard=True)
        run.database.write(lambda store: store.import_slots(1, "load", [Slot(T0 + 6 * STEP, 4.0, 1, 0, 0)]))
        run.database.write(lambda store: store.announce_import(1, T0 + 6 * STEP))
    with Run(tmp_path, bundle=loaded_bundle(model), mode=mode, sensitivity=0) as run:
        assert origins(run.publish()) == [iso(T0 + 4 * STEP)]
        assert run.buffer.values()[-6:] == pytest.approx([3.01, 3.02, 3.03, 3.04, math.nan, 4], nan_ok=True)
        assert run.core.counters["forecasts"] == 4


def test_slots_stored_before_the_clock_was_set_back_are_not_taken_for_new_ones(tmp_path):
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
        play(run, range(1, 6), is_heard=True)
        play(run, range(6, 9))
        assert list(run.stored()) == [slot * STEP for slot in range(1, 9)]
    for _ in range(2):
        with Run(tmp_path, sensitivity=0) as run:
            assert origins(run.publish(is_acknowledged=False)) == [iso(T0 + slot * STEP) for slot in (6, 7, 8)]


def test_a_clock_set_back_is_stored_though_it_closes_no_slot(tmp_path):
    with Run(tmp_path, sensitivity=0) as run:
        play(run, range(1, 20))
        for number, time in enumerate((STEP, 2 * STEP, 3 * STEP + 60), 1):  # two duplicates, then an open slot
            run.now = Now(T0, number * STEP)
            run.step(time)
        assert run.core.counters["clock_set_back"] == 1
    with Run(tmp_path, sensitivity=0) as run:
        assert run.buffer.newest == T0 + 3 * STEP
