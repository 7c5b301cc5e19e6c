"""Verdicts on simulated feeders, where the faults are known, and on real ones, where few are expected."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasecast_trainer.history.history import History
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.out_of_scale import find_out_of_scale
from phasecast_trainer.history.quality import Stretch, assess
from phasecast_trainer.history.reader import read_history

HOURS = np.arange(28 * 96) / 4
NOON = 10 * 96 + 48


def noise(sigma, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, len(HOURS))


def feeder():
    return 400 + 100 * np.sin(HOURS * np.pi / 12) + noise(4)


def solar():
    sun = np.clip(-np.cos(HOURS * np.pi / 12), 0, None).round(9)
    cloudy = HOURS // 24 % 3 == 0
    return -100 * sun * np.where(cloudy, np.random.default_rng(1).uniform(0.2, 1, len(HOURS)), 1 + noise(0.01))


def switched():
    return np.where((HOURS % 24 >= 7) & (HOURS % 24 < 17) & (HOURS // 24 % 7 < 5), 250.0, 40.0)


def judge(load):
    return assess(History(900, 900, np.asarray(load, dtype=float)))


@pytest.mark.parametrize(
    "load",
    [
        feeder(),
        feeder() - 400,
        feeder() - 299 * np.exp(-(((HOURS - 306) / 20) ** 2)),
        feeder() + 300 * (HOURS > 300),
        feeder() + 300 * np.exp(-(((HOURS - 300) / 0.6) ** 2)),
        feeder() + 200 * (HOURS % 24 == 22),
        np.round(feeder() / 50),
        solar(),
        solar() + noise(0.2),
        switched(),
        np.full(500, 412.5),
        np.zeros(500),
        [1.0],
    ],
    ids=[
        "plain",
        "reversing",
        "touching zero",
        "step",
        "peak",
        "daily pulse",
        "coarse",
        "PV",
        "noisy PV",
        "switched",
        "flat",
        "0",
        "one",
    ],
)
def test_real_behaviour_is_not_suspect(load):
    assert not judge(load).suspect.any()


@pytest.mark.parametrize("make", [feeder, switched])
@pytest.mark.parametrize(("width", "value"), [(1, 0), (1, 900), (2, 0), (1, 1e9)])
def test_spikes_and_dropouts(make, width, value):
    load = make()
    load[NOON : NOON + width] = value
    assert np.flatnonzero(judge(load).suspect).tolist() == list(range(NOON, NOON + width))


@pytest.mark.parametrize(
    ("make", "slots", "dead"),
    [(feeder, 8, False), (feeder, 1500, False), (feeder, 40, True), (solar, 12, False), (solar, 288, True)],
)
def test_frozen_and_dead_meters(make, slots, dead):
    load = make()
    load[NOON : NOON + slots] = noise(1 if make is feeder else 0.2)[:slots] if dead else load[NOON]
    assert np.flatnonzero(judge(load).stuck).tolist() == list(range(NOON, NOON + slots))


def test_a_meter_that_freezes_again_and_again_is_still_stuck():
    load = feeder()
    for first in range(100, 2600, 250):
        load[first : first + 20] = load[first]
    assert judge(load).stuck.sum() == 200


def test_a_meter_that_drops_to_zero_for_hours_now_and_then_is_still_dead():
    load = feeder()
    for first in (100, 730, 1500, 2222):
        load[first : first + 20] = 0
    assert judge(load).stuck.sum() == 80


def test_a_coarse_meter_can_freeze_too():
    load = np.round(feeder() / 50)
    load[NOON : NOON + 300] = load[NOON]
    assert judge(load).stuck[NOON : NOON + 300].all()


def test_gaps_are_described():
    load = feeder()
    load[[3, 10, 11]] = np.nan
    quality = judge(load)
    assert quality.gaps == (Stretch(3600, 1), Stretch(9900, 2))
    assert quality.describe() == [
        "2 gaps in 3 slots (0.11%); the longest is 30 min, from the slot ending 1970-01-01T02:45:00Z."
    ]


@given(st.lists(st.sampled_from([0, 0, 0.1, 0.3, 0.3, 0.4, 9, -7, np.nan]), max_size=60), st.integers(1, 9))
def test_the_unit_does_not_matter(pattern, repeats):
    load = np.r_[np.repeat(pattern, repeats), np.round(feeder()[:99] / 1000, 2), pattern]
    first, second = judge(load), judge(load * 1000)
    assert (first.spikes == second.spikes).all()
    assert (first.stuck == second.stuck).all()
    assert not (first.suspect & np.isnan(load)).any()


def test_real_series_keep_nearly_everything_and_lose_an_injected_spike(shared_data):
    paths = sorted((shared_data / "series").glob("*.csv"))
    assert paths
    for path in paths:
        history = read_history([path], ReadOptions())
        quality = assess(history)
        assert quality.spikes.mean() < 0.001, path.name
        assert quality.stuck.mean() < 0.003, path.name
        load = history.load.copy()
        load[1000::1000] += 1.5 * (np.nanmax(load) - np.nanmin(load))
        assert assess(replace(history, load=load)).spikes[1000::1000].all(), path.name


@pytest.mark.parametrize("make", [feeder, solar, switched])
@pytest.mark.parametrize("slots", [[0], [len(HOURS) - 1], [NOON], range(NOON, NOON + 3), range(NOON, NOON + 400)])
def test_gross_junk_at_any_place_and_width(make, slots):
    load = make()
    load[NOON - 20 : NOON] = np.nan
    load[list(slots)] = -32767
    assert np.flatnonzero(judge(load).spikes).tolist() == list(slots)


@pytest.mark.parametrize("slots", [5, 96, 1100])
@pytest.mark.parametrize("make", [feeder, lambda: 19 + noise(0.3)])
def test_a_stretch_in_the_wrong_unit(make, slots):
    load = make()
    load[NOON : NOON + slots] *= 1000
    assert np.flatnonzero(judge(load).suspect).tolist() == list(range(NOON, NOON + slots))


@pytest.mark.parametrize(
    "load",
    [
        feeder() * np.where(abs(HOURS - 300) < 2, 5, 1),
        feeder() * np.where(HOURS > 500, 20, 1),
        feeder() + 90_000 * (HOURS % 168 < 3),
        feeder() * (abs(HOURS - 300) < 2),
        feeder() * (abs(HOURS - 300) < 2) + noise(0.1, seed=1),
        feeder() * (abs(HOURS - 300) < 2) + 0.5,
        np.exp(noise(2)),
    ],
    ids=["new peak", "season", "weekly pump", "mostly zero", "mostly noise", "standby", "spiky"],
)
def test_rare_real_load_is_not_gross(load):
    assert not find_out_of_scale(load, 900).any()


def test_gross_junk_on_a_spiky_feeder():
    load = np.exp(noise(1.5))
    load[:3] = 32767
    assert np.flatnonzero(find_out_of_scale(load, 900)).tolist() == [0, 1, 2]
