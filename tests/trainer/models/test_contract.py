"""What holds for every model in the table, with no exemptions."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.inputs import build_inputs
from phasecast_edge.errors import InputError
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.evaluation.replay import replay_history
from phasecast_trainer.export.bundle import example_inputs, export
from phasecast_trainer.model_base.interface import LOAD_INPUTS
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.models.table import MODELS
from phasecast_trainer.training import train
from tests.support.schemas import validate
from tests.support.weather import with_simulated_weather

CASES = {name: TrainOptions(model=name, horizon=4) for name in MODELS}
CASES["lmd-bbo-rbf-weather"] = replace(CASES["lmd-bbo-rbf"], weather=True)
CASES["psr-dbn-no-search"] = replace(CASES["psr-dbn"], search="none")  # the search trains a network at each trial

pytestmark = pytest.mark.parametrize(
    "model", [pytest.param(name, marks=pytest.mark.slow) if name == "psr-dbn" else name for name in CASES]
)

FEEDER = with_simulated_weather(simulate_feeder(12, interval=1800))
PAST, RECENT = FEEDER.part(0, 10 * 48), FEEDER.part(8 * 48)


def fit(model, history=PAST):
    return train(history, CASES[model])


@cache
def reference(model):
    trained = fit(model)
    return trained, export(trained)


@cache
def verified(model):
    return Bundle.verified(*reference(model)[1])


def trained_on(history, model):
    return Bundle.verified(*export(fit(model, history)))


def messages(bundle, history):
    return [(time, message.payload) for time, message in replay_history(bundle, history)]


def curves(bundle, history):
    forecasts = [payload for _, payload in messages(bundle, history) if "points" in payload]
    assert len(forecasts) == np.isfinite(history.load).sum()
    assert not any("model_error" in forecast["reasons"] for forecast in forecasts)
    return np.array([[(p["p10"], p["value"], p["p90"]) for p in forecast["points"]] for forecast in forecasts])


def test_the_same_seed_gives_the_same_bundle(model):
    spec, graph = export(fit(model))
    assert (spec.to_json(), graph) == (reference(model)[1][0].to_json(), reference(model)[1][1])


def test_the_spec_fits_the_published_schema(model):
    validate("spec", json.loads(reference(model)[1][0].to_json()))


def test_onnx_equals_numpy(model):
    trained = reference(model)[0]
    inputs = example_inputs(trained)
    outputs = verified(model).runner.run(inputs).given()
    for name, expected in trained.outputs({name: x.astype(float) for name, x in inputs.items()}).items():
        np.testing.assert_allclose(outputs[name], expected, atol=2e-3)


def test_later_readings_change_no_earlier_message(model):
    bundle, cut = verified(model), 130
    load = RECENT.load.copy()
    load[100:104] = np.nan

    def changed(values):
        return np.concatenate([values[: cut + 1], values[cut + 1 :][::-1] + 1])

    weather = {name: changed(values) for name, values in RECENT.weather.items()}
    before = messages(bundle, replace(RECENT, load=load))
    after = messages(bundle, replace(RECENT, load=changed(load), weather=weather))
    early = sum(time <= RECENT.times[cut] for time, _ in before)
    assert before[:early] == after[:early]
    assert before[early:] != after[early:]


def test_a_forecast_from_the_middle_of_a_history_reads_nothing_past_its_origin(model):
    """Training has the whole history at hand, so it could look ahead where a replay cannot."""
    trained, cut = reference(model)[0], 400
    origins = np.arange(cut - 3, cut + 4)

    def outputs(later):
        def changed(values):
            values = values + later * (np.arange(len(values)) > cut)
            values[cut - 9 : cut - 5] = np.nan
            return values

        past = trained.task.past
        past = replace(past, load=changed(past.load), weather={name: changed(x) for name, x in past.weather.items()})
        inputs = build_inputs(trained.reads.embedding(), trained.reads.inputs, past, origins)
        scaled = {name: x * (trained.task.scale if name in LOAD_INPUTS else 1.0) for name, x in inputs.items()}
        return np.hstack([x.reshape(len(origins), -1) for x in trained.outputs(scaled).values()])

    before, after = outputs(later=0), outputs(later=3)
    np.testing.assert_array_equal(before[origins <= cut], after[origins <= cut])
    assert (before[origins > cut] != after[origins > cut]).any(axis=1).all()


@pytest.mark.parametrize("shape", ["constant", "negative", "gappy"])
def test_awkward_load_gives_finite_ordered_forecasts(model, shape):
    holes = np.random.default_rng(0).random(len(FEEDER.load)) < 0.15
    holes[200:240], holes[[0, 479]] = True, False
    load = {
        "constant": FEEDER.load * 0 + 412.5,
        "negative": FEEDER.load - 50,
        "gappy": np.where(holes, np.nan, FEEDER.load),
    }
    history = replace(FEEDER, load=load[shape])
    points = curves(trained_on(history.part(0, 480), model), history.part(400))
    assert np.isfinite(points).all()
    assert (np.diff(points, axis=2) >= 0).all()
    assert np.abs(points[..., 1] - np.nanmean(history.load)).max() <= 3 * np.nanstd(history.load) * 2 + 0.01


def test_kilowatts_and_megawatts_give_the_same_forecasts(model):
    megawatts = curves(verified(model), RECENT)
    in_kilowatts = trained_on(replace(PAST, load=PAST.load * 1000), model)
    kilowatts = curves(in_kilowatts, replace(RECENT, load=RECENT.load * 1000))
    np.testing.assert_allclose(kilowatts / 1000, megawatts, atol=0.01 * FEEDER.load.std())


def test_too_little_history_says_how_much_is_needed(model):
    with pytest.raises(InputError, match=r"needs at least [\d.]+ days .* this has 20 h"):
        fit(model, FEEDER.part(0, 40))
