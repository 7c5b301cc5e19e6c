import json
from dataclasses import replace

import numpy as np
import pytest

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.events import Now
from phasecast_edge.core.scale import Scale
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.export.bundle import export
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.training import train
from tests.support.bundles import loaded_bundle, untrained_bundle
from tests.support.timeline import STEP, T0, Driver

LOAD = simulate_feeder(5).load
HOURS = np.arange(5 * 96) / 4 % 24
SOLAR = -np.maximum(np.cos((HOURS - 12) / 3), 0) * (abs(HOURS - 12) < 6) * np.random.default_rng(0).uniform(0.7, 1, 480)


def test_a_starters_spec_is_written_and_read():
    spec = untrained_bundle().spec
    assert Spec.from_json(spec.to_json()) == spec


@pytest.mark.parametrize("load", [LOAD * 1e-4, LOAD * -1e9, SOLAR * 5e3], ids=["tiny", "huge", "solar"])
def test_a_starter_publishes_every_reading_with_its_digits_and_raises_no_fault(load):
    driver = Driver(untrained_bundle()).play(load)
    published = [forecast["points"][0]["value"] for forecast in driver.forecasts]
    assert published == pytest.approx(load, abs=2e-6 * np.abs(load).max())
    assert driver.alerts("data") == driver.alerts("drift") == []


def test_the_sizes_are_those_of_the_believed_load():
    spec = untrained_bundle().spec
    scale, arm = Scale(spec), spec.inflection.arm
    scale.learn(T0 + 480 * STEP, np.concatenate([[np.nan] * 99, SOLAR]))
    assert (scale.magnitude, scale.has_been_negative, scale.has_been_positive) == (-SOLAR.min(), True, False)
    assert scale.inflection.scale == pytest.approx(np.abs(SOLAR[arm:] - SOLAR[:-arm]).mean())
    assert scale.persistence_mae[3] == pytest.approx(np.abs(SOLAR[4:] - SOLAR[:-4]).mean(), rel=0.01)
    assert scale.profile.at(T0 + STEP * np.array([1, 49])) == pytest.approx([0, -0.85], abs=0.15)


def test_a_trained_scale_keeps_its_own_sizes_and_grows_with_the_load():
    spec = loaded_bundle().spec
    scale = Driver().play(np.linspace(1, 5, 480) * LOAD).core.scale
    assert (scale.inflection, scale.persistence_mae) == (spec.inflection, spec.validation.persistence_mae)
    assert scale.magnitude > 3 * spec.training.magnitude


@pytest.mark.parametrize("constant", [0.0, 7.0])
def test_a_constant_history_gets_a_band_that_grows(constant):
    history = simulate_feeder(14)
    history = replace(history, load=np.full_like(history.load, constant))
    driver = Driver(Bundle.verified(*export(train(history, TrainOptions(model="persistence"))))).play(100 * LOAD)
    assert 0.6 < driver.core.status()["accuracy"]["coverage"] < 0.95
    assert driver.alerts("data") == driver.alerts("drift") == []


def test_restarts_change_no_message():
    load = [*LOAD[:250], *[4.125] * 40, *LOAD[290:330]]
    broken = Driver(untrained_bundle(days=3))
    for first in range(0, len(load), 11):
        old = broken.play(load[first : first + 11], first=first + 1).core
        broken.core = Driver(old.bundle).core
        broken.core.restore(json.loads(json.dumps(old.snapshot())), Now(T0 + first * STEP, first * STEP), old.learned())
        broken.core.warm(sorted(broken.slots.values()))
    assert broken.messages == Driver(untrained_bundle(days=3)).play(load).messages
    assert [alert["kind"] for alert in broken.alerts("data")] == ["stuck", "stuck"]
