"""The simulator, and the shipped network on simulated feeders that it has not seen."""

from importlib.resources import files

import numpy as np
import pytest

from phasecast_edge.bundle.calendar import Holidays
from phasecast_trainer.model_base.interface import Window
from phasecast_trainer.pretrained.examples import batches
from phasecast_trainer.pretrained.features import LEAD_VALUES
from phasecast_trainer.pretrained.forecaster import NUMPY, WEIGHTS_FILE, Pretrained, shipped_weights
from phasecast_trainer.pretrained.network import forward, layer_shapes
from phasecast_trainer.pretrained.simulator.feeder import simulate

NETWORK = Pretrained(1800, 48, (2, 3), Holidays())


def forecast(load, measured):
    days = np.zeros((len(load), NETWORK.reads.inputs[1].width))
    tensors = {"delays": load, "measured": measured, "calendar": np.full((len(load), 2), 3.0), "days": days}
    return NETWORK.predict(Window(tensors, NETWORK.reads.lags))


def windows(count):
    generator = np.random.default_rng(4)
    return np.array([simulate(generator, 1800, 36).load[::-1] for _ in range(count)])


def test_the_simulator_is_seeded_and_makes_every_kind_of_sign():
    loads = windows(60)
    np.testing.assert_array_equal(loads[:3], windows(3))
    assert np.isfinite(loads).all()
    assert {(low < 0, high > 0) for low, high in zip(loads.min(1), loads.max(1), strict=True)} >= {
        (False, True),
        (True, True),
        (True, False),
    }


def test_the_weights_are_small_plain_arrays_that_fit_the_network():
    assert len((files("phasecast_trainer.pretrained") / WEIGHTS_FILE).read_bytes()) < 1_000_000
    features, _ = next(batches(seed=1, feeders=8))
    assert {name: shipped_weights()[name].shape for name in layer_shapes(features)} == layer_shapes(features)
    assert features.lead_values.shape[2] == len(LEAD_VALUES)


def test_on_new_feeders_it_beats_the_best_naive_forecast_and_its_band_holds_four_fifths():
    examples, errors, inside = batches(seed=12345, feeders=300), [], []
    for _ in range(12):
        features, targets = (type(part)(*(x[:48] for x in part)) for part in next(examples))
        answer = forward(shipped_weights(), features, NUMPY)
        miss = targets.change - answer.change
        errors.append(np.abs(miss) * targets.weight)
        inside.append((-answer.below <= miss) & (miss <= answer.above))
    assert np.mean(errors) < 0.85
    assert np.mean(inside) == pytest.approx(0.8, abs=0.05)


def test_it_knows_no_unit_and_hardly_a_level():
    load = windows(6)
    measured, spread = np.ones_like(load), load.std(axis=1, keepdims=True)
    plain = forecast(load, measured)
    for factor in (1e-9, 1e9):
        np.testing.assert_allclose(forecast(load * factor, measured) / factor, plain, atol=1e-6)
    assert np.abs((forecast(load - 7, measured) + 7 - plain) / spread).max() < 0.02


def test_what_was_not_measured_has_no_say():
    load, generator = windows(6), np.random.default_rng(0)
    measured = (generator.random(load.shape) < 0.8) & (np.arange(load.shape[1]) < [[1], [3], [30], [60], [500], [2000]])
    measured[:, 0] = True
    junk = np.where(measured, load, generator.normal(0, 1000, load.shape))
    np.testing.assert_array_equal(forecast(junk, measured * 1.0), forecast(load, measured * 1.0))
