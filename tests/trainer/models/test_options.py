import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from phasecast_edge.errors import InputError
from phasecast_trainer.commands.train_options import TrainRequest
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.model_base.task import Task
from phasecast_trainer.models.psr_dnn import tapering
from phasecast_trainer.models.table import MODELS, fit_model
from phasecast_trainer.papers.structure_search import search_grid
from phasecast_trainer.papers.training_budget import FINAL, parameter_count
from tests.support.commands import phasecast, write_history
from tests.support.weather import with_simulated_weather

FEEDER = with_simulated_weather(simulate_feeder(8, interval=3600))
PAPERS = ("psr-dbn", "psr-dnn", "wavelet-local", "chaotic-rbf", "lmd-bbo-rbf")
QUICK = {"psr-dbn": {"search": "none"}, "psr-dnn": {"search": "none"}, "lmd-bbo-rbf": {"bbo": False}}
CHANGES = {
    "weather": True,
    "pretraining": False,
    "embedding": False,
    "search": "budget",
    "backprop": True,
    "bbo": True,
    "delay": 13,
    "dimension": 3,
    "layers": (3,),
    "levels": 0,
}


@cache
def holdout(options):
    task = Task.prepare(FEEDER, options, lambda _: None)
    fit = fit_model(task)
    return task.forecast_holdout(fit.forecaster) if fit.holdout is None else fit.holdout


@pytest.fixture
def train(tmp_path):
    history = write_history(tmp_path / "history.csv", FEEDER)
    return lambda words, code: phasecast("train", history, "--out", tmp_path / "bundle", *words.split(), code=code)


@pytest.mark.parametrize(("model", "option"), [(model, option) for model in PAPERS for option in MODELS[model].takes])
def test_every_option_that_a_model_takes_changes_its_forecasts(model, option):
    options = TrainOptions(model=model, horizon=2, dimension=2, **QUICK.get(model, {}))
    assert not np.allclose(holdout(options), holdout(replace(options, **{option: CHANGES[option]})))


def test_what_is_given_by_hand_reaches_the_bundle(train, tmp_path):
    train("--model psr-dbn --delay 3 --dimension 4 --layers 6,2 --no-pretraining --backprop", 0)
    spec = json.loads((tmp_path / "bundle" / "spec.json").read_text())
    assert (spec["embedding"]["delay"], spec["embedding"]["dimension"]) == (3, 4)
    assert spec["structure"]["network"] == "4-6-2-1"
    assert spec["structure"]["training"] == "random weights, then back-propagation"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--model psr-dnn --no-bbo", "--no-bbo does not apply to psr-dnn: drop it, or choose lmd-bbo-rbf"),
        ("--model seasonal --search budget", "--search does not apply to seasonal"),
        ("--model chaotic-rbf --levels 0", "--levels does not apply"),
        ("--model chaotic-rbf --layers 4,4", "has one hidden layer"),
        ("--model psr-dbn --layers many", "such as 25,15,20,15"),
        ("--model psr-dbn --layers 4,0", "1 to 500 units"),
        ("--model psr-dbn --layers 400,400", "the limit is 5000"),
        ("--model psr-dbn --layers 4 --search full", "drop one of them"),
        ("--model psr-dbn --no-embedding --delay 2", "means a delay of 1"),
        ("--model psr-dbn --delay 0", "--delay must be from 1 to"),
        ("--model psr-dbn --delay 90 --dimension 5", "lower --delay or --dimension"),
        ("--model wavelet-local --levels 8", "too little history"),
    ],
)
def test_an_option_that_cannot_be_obeyed_is_refused(train, tmp_path, words, message):
    assert message in train(words, 2).stderr
    assert not (tmp_path / "bundle").exists()


def test_several_models_each_get_the_options_that_they_take():
    request = TrainRequest("1h", {"levels": 2, "weather": True, "seed": 7})
    wavelet, lmd = request.options_for_each(["wavelet-local", "lmd-bbo-rbf"], 900)
    assert wavelet == TrainOptions(model="wavelet-local", horizon=4, seed=7, levels=2)
    assert lmd == TrainOptions(model="lmd-bbo-rbf", horizon=4, seed=7, weather=True)
    with pytest.raises(InputError, match="--weather does not apply to wavelet-local or seasonal"):
        request.options_for_each(["wavelet-local", "seasonal"], 900)


def test_layers_taper_as_in_the_paper():
    assert tapering(5, 4) == (5, 4, 3, 2)


def test_the_full_search_tries_all_625_widths_at_four_layers():
    tried = set()

    def error_of(layers):
        tried.add(layers)
        return 100 / len(layers) + sum(abs(a - b) for a, b in zip(layers, (25, 15, 20, 15), strict=False)) / 100

    assert search_grid(error_of, 5) == (25, 15, 20, 15)
    assert sum(len(layers) == 4 for layers in tried) == 625


def test_a_larger_network_gets_fewer_rows_and_iterations():
    small, large = (FINAL.share(parameter_count(widths), 10**6) for widths in ((5, 10, 1), (5, 25, 15, 20, 15, 1)))
    assert small == (FINAL.rows, FINAL.iterations)
    assert large[0] * large[1] < small[0] * small[1] / 10
