from dataclasses import replace

import numpy as np
import pytest

from phasecast_edge.core.typical_week import typical_profile
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.model_base.holdout_band import HoldoutBand
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.model_base.task import Task

FEEDER = simulate_feeder(20)


def prepare(history):
    return Task.prepare(history, TrainOptions(), lambda _: None)


def test_what_is_fitted_on_does_not_depend_on_the_hold_out():
    task = prepare(FEEDER)
    other = prepare(replace(FEEDER, load=np.r_[FEEDER.load[: task.split], FEEDER.load[task.split :] + 1]))
    assert task.origins(0).max() + 1 < task.split <= task.holdout.min() + 1
    assert task.scale == pytest.approx(other.scale, rel=1e-3)
    np.testing.assert_allclose(task.fitting_series[:-10], other.fitting_series[:-10], atol=1e-2)


def test_a_spike_and_a_stuck_meter_are_not_targets_but_reverse_flow_is():
    load = FEEDER.load.copy()
    load[500], load[800:900] = 80.0, 3.3
    targets = prepare(replace(FEEDER, load=load)).targets(np.array([499, 820, FEEDER.load.argmin() - 1]))[:, 0]
    assert np.isnan(targets[:2]).all()
    assert targets[2] < 0


def test_the_band_holds_four_fifths_of_the_errors_at_each_step():
    errors = np.random.default_rng(0).normal(size=(20_000, 2)) * [1, 3]
    band = HoldoutBand.fit(errors)
    np.testing.assert_allclose([band.below, band.above], [[1.2816, 3.845]] * 2, rtol=0.04)


def test_a_habit_keeps_its_local_hour_from_summer_to_winter():
    july, january = 1_782_864_000, 1_798_761_600  # both at midnight UTC
    times = july + 3600 * np.arange(14 * 24)
    profile = typical_profile(times, (times // 3600 % 24 == 5).astype(float), 3600, "Europe/Berlin")
    assert profile.at(january + 3600 * np.arange(24)).argmax() == 6
