"""A real starter on feeders that begin badly or rest for days, and across changes of bundle. The load is simulated."""

import json
from functools import cache

import numpy as np
import pytest

from phasecast_edge.commands.check import _stored_scales
from phasecast_edge.config import load_config
from phasecast_edge.core.events import Now, Slot
from phasecast_edge.core.learning.learner import CORRECTION, WEATHER_EFFECT
from phasecast_edge.core.peaks import PEAKS
from phasecast_edge.core.scale import SCALE, Scale
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.export.starter import write_starter
from phasecast_trainer.model_base.options import TrainOptions
from tests.support.bundles import loaded_bundle, untrained_bundle
from tests.support.commands import write_history
from tests.support.processes import edge, write_config
from tests.support.starters import HOUR, MONDAY, Player, starter, working_week
from tests.support.timeline import STEP, T0, Driver

LOAD = working_week(28)
IS_WEEKEND = np.arange(len(LOAD)) // 24 % 7 >= 5


def story(player):
    return [(alert["kind"], alert["state"]) for alert in player.alerts if alert["type"] == "data"]


def imported(load):
    player, times = Player(), range(MONDAY, MONDAY + len(load) * HOUR, HOUR)
    player.slots = [Slot(time, value, 1, time, time) for time, value in zip(times, load.tolist(), strict=True)]
    player.core.warm(player.slots)
    return player


def succeeded(old, bundle, **settings):
    core = SeriesCore("f1", bundle, Settings(**settings))
    core.restore(json.loads(json.dumps(old.snapshot())), Now(0, 0), old.learned())
    return core


@cache
def taught():
    return imported(LOAD[:168]).play(LOAD, 168, 180)


@pytest.mark.parametrize(("kind", "level"), [("dead", 0.0), pytest.param("stuck", 0.75, marks=pytest.mark.slow)])
def test_a_site_that_rests_every_weekend_is_a_fault_on_the_first_alone(kind, level):
    load = np.where(IS_WEEKEND, level, LOAD)
    player = imported(load[:110]).play(load, 110, 200).restart().play(load, 200, 340)
    assert story(player) == [(kind, "raised"), (kind, "cleared")]
    assert story(imported(load[:440]).play(load, 440, 510)) == []


@pytest.mark.slow
def test_a_meter_that_sticks_at_another_value_a_week_later_is_reported():
    load = np.where(IS_WEEKEND, 0.75 + np.arange(len(LOAD)) // 168 / 10, LOAD)
    assert story(imported(load[:110]).play(load, 110, 300)).count(("stuck", "raised")) == 2


def test_no_lesson_reads_a_flat_stretch_that_may_yet_prove_a_fault():
    load = np.where(IS_WEEKEND | (np.arange(len(LOAD)) >= 530), 0, LOAD)
    player = imported(load[:500]).play(load, 500, 530 + 24)
    before = player.learned[CORRECTION]
    assert story(player.play(load, 530 + 24, 530 + 60)) == []
    assert player.learned[CORRECTION] == before


@pytest.mark.parametrize("junk", [{0: 2.0**32}, {7: -9999, 8: -9999}, {30: 99}])
def test_junk_among_the_first_readings_is_a_hole_once_later_ones_show_it(junk):
    def last_points(values):
        load = LOAD[:40].copy()
        load[list(junk)] = values
        return np.array([Player().play(load).curve([39], key) for key in ("p10", "value", "p90")])

    np.testing.assert_allclose(last_points(list(junk.values())), last_points(np.nan), rtol=0.1)


def test_a_feeder_that_was_off_at_the_start_is_not_refused_for_ever():
    offset = np.random.default_rng(0).normal(0.02, 0.001, 60)
    player = imported(offset).play(500 * LOAD, 60, 100)
    assert story(player) == [("implausible", "raised"), ("implausible", "cleared")]
    assert list(player.forecasts) == list(range(84, 100))
    assert not imported(offset).play(np.full(100, 65535), 60).forecasts


def test_a_fault_that_has_left_a_short_buffer_is_a_hole_to_a_starter_that_takes_over():
    load = 3 + np.random.default_rng(0).normal(0, 0.05, 400)
    load[20:60] = 3.125
    driver = Driver(loaded_bundle("persistence")).play(load)
    assert driver.core.channels["load"].buffer.oldest > T0 + 60 * STEP
    driver.core = succeeded(driver.core, untrained_bundle(days=5))
    driver.core.warm(sorted(driver.slots.values()))
    assert driver.core.snapshot()["data"]["faulty"] == [(T0 + 21 * STEP, T0 + 60 * STEP)]


def test_what_was_learned_outlasts_a_spell_with_learning_off():
    again = succeeded(succeeded(taught().core, starter(), learning=False), starter())
    assert again.status()["learning"] == taught().core.status()["learning"]
    assert again.status()["learning"]["days"] > 0


@pytest.mark.parametrize("name", [SCALE, PEAKS, CORRECTION, WEATHER_EFFECT])
def test_learned_state_that_makes_no_sense_is_counted_and_learned_again(name):
    sound = taught().core.learned()
    spoilt = {
        SCALE: [b"", b"[1]", b'["",[0,1,NaN],[]]', b'["",[0,1,"low"],[]]'],
        PEAKS: [b"\xff", sound[PEAKS].replace(b'"stretch":[', b'"stretch":[NaN,'), sound[PEAKS].replace(b"wid", b"")],
        CORRECTION: [sound[CORRECTION][:-16] + np.full(2, value).tobytes() for value in (np.nan, np.inf)],
        WEATHER_EFFECT: [np.full(21 * 25 + 2, np.nan).tobytes()],
    }
    for blob in spoilt[name]:
        player = Player()
        player.core.restore(taught().core.snapshot(), Now(0, 0), sound | {name: blob})
        player.core.warm(taught().slots)
        assert player.play(LOAD, 180, 182).forecasts[181]["quality"] == "good"
        assert player.core.status()["counters"]["learned_discarded"] == 1


def test_check_learns_a_starters_scale_from_stored_slots_at_their_own_times(tmp_path):
    history = simulate_feeder(3)
    history.load[100:150] = np.nan
    spec = write_starter(tmp_path / "bundle", STEP, "UTC", TrainOptions(horizon=4))
    expected = Scale(spec)
    config = write_config(tmp_path, [{"name": "f1", "bundle": "bundle", "topic": "f1"}])
    edge(config, "import", write_history(tmp_path / "history.csv", history))
    expected.learn(int(history.end), history.load)
    stored = _stored_scales(load_config(config), {"f1": spec})["f1"]
    assert stored.profile.values == pytest.approx(expected.profile.values, abs=0.01)
