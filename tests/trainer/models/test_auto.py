"""`auto` on simulated feeders, judged on days after its training history."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.calendar import Holidays
from phasecast_edge.bundle.past import Past
from phasecast_edge.core.sharp_degree import inflection_points
from phasecast_edge.errors import InputError
from phasecast_trainer.auto.past_days import PastDays
from phasecast_trainer.auto.with_network import choose_shares
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.evaluation.replay import replay_history
from phasecast_trainer.export.bundle import export
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.model_base.task import Task
from phasecast_trainer.training import train
from tests.support.weather import with_simulated_weather

DAY, HORIZON = 48, 6
FEEDER = simulate_feeder(56, interval=1800)
ORIGINS = np.arange(28 * DAY, len(FEEDER.load) - HORIZON)
TRUTH = FEEDER.load[ORIGINS[:, None] + np.arange(1, HORIZON + 1)]
PERSISTENCE = np.abs(TRUTH - FEEDER.load[ORIGINS, None]).mean()


@cache
def bundle():
    return Bundle.verified(*export(train(FEEDER.part(0, 28 * DAY), TrainOptions(horizon=HORIZON))))


def predict(load=FEEDER.load):
    return bundle().predict(Past(FEEDER.start, FEEDER.interval, load, bundle().profile), ORIGINS)


def test_it_is_the_default_and_says_what_it_chose():
    spec = bundle().spec
    assert spec.model == "auto"
    assert {DAY, 7 * DAY, 14 * DAY} <= set(spec.embedding.lags)
    assert [other.kind for other in spec.inputs] == ["calendar", "days"]
    assert "pre-trained network" in spec.structure["network"]
    assert all(name in spec.structure["blend"] for name in ("linear", "DBN", "RBF", "trees"))


def test_it_beats_persistence_and_yesterday():
    yesterday = np.abs(TRUTH - FEEDER.load[ORIGINS[:, None] + np.arange(1, HORIZON + 1) - DAY]).mean()
    assert np.abs(predict().forecast - TRUTH).mean() < min(0.2 * PERSISTENCE, 0.6 * yesterday)


def test_a_shift_of_the_whole_level_shifts_the_forecast():
    np.testing.assert_allclose(predict(FEEDER.load + 20).forecast, predict().forecast + 20, atol=0.02)


def test_intervals_are_wider_at_noon_than_at_night():
    outputs, hours = predict(), (FEEDER.times[ORIGINS] + 3600) % 86400 // 3600
    width = (outputs.p90 - outputs.p10)[:, 1]
    assert width[hours == 12].mean() > 1.8 * width[hours == 2].mean()
    assert 0.7 < ((outputs.p10 <= TRUTH) & (outputs.p90 >= TRUTH)).mean() < 0.9


def test_inflection_probabilities_are_calibrated():
    rule, scores = bundle().spec.inflection, predict().inflection[:-20, 0]
    points = inflection_points(FEEDER.load, rule)
    happened = points[ORIGINS[:-20, None] + rule.leads[0] + np.arange(-1, 2)].any(axis=1)
    for chosen in (scores < 0.2, scores > 0.6):
        assert happened[chosen].mean() == pytest.approx(scores[chosen].mean(), abs=0.1)


def test_with_an_empty_buffer_it_still_beats_persistence():
    pasts = [Past(int(FEEDER.times[o]), FEEDER.interval, FEEDER.load[o : o + 1], bundle().profile) for o in ORIGINS]
    forecasts = np.concatenate([bundle().predict(past, np.array([0])).forecast for past in pasts])
    assert np.abs(forecasts - TRUTH).mean() < 0.4 * PERSISTENCE


def test_load_switched_away_brings_drift_and_then_recovery():
    load = FEEDER.load.copy()
    load[35 * DAY : 38 * DAY] = 2 + np.random.default_rng(0).normal(0, 0.02, 3 * DAY).cumsum()
    messages = [message.payload for _, message in replay_history(bundle(), replace(FEEDER, load=load).part(28 * DAY))]
    assert [payload["state"] for payload in messages if payload.get("type") == "drift"] == ["raised", "cleared"]


@pytest.mark.parametrize(("days", "read"), [(2, 1), (7, 3), (14, 7), (28, 14), (400, 14)])
def test_it_reads_only_as_many_past_days_as_the_history_supports(days, read):
    task = Task.prepare(simulate_feeder(days), TrainOptions(), lambda _: None)
    assert PastDays.supported(task).count == read


@pytest.mark.parametrize(
    ("days", "interval", "horizon"),
    [
        (7, 3600, 1),
        pytest.param(7, 3600, 96, marks=pytest.mark.slow),
        pytest.param(7, 60, 12, marks=pytest.mark.slow),
        pytest.param(14, 420, 12, marks=pytest.mark.slow),
        pytest.param(56, 900, 96, marks=pytest.mark.slow),
        pytest.param(1100, 300, 12, marks=pytest.mark.slow),
    ],
)
def test_it_works_across_histories_intervals_and_horizons(days, interval, horizon):
    spec, graph = export(train(simulate_feeder(days, interval), TrainOptions(horizon=horizon)))
    assert np.mean(spec.validation.mae) < 0.8 * np.mean(spec.validation.persistence_mae)
    assert len(graph) < 2_000_000


def test_it_is_good_at_once_on_a_gateway_with_nothing_stored():
    _, message = next(replay_history(bundle(), FEEDER.part(28 * DAY)))
    assert message.payload["quality"] == "good"
    assert np.abs([point["value"] for point in message.payload["points"]] - TRUTH[0]).mean() < 0.2 * PERSISTENCE


def test_the_trained_candidates_get_a_share_only_where_they_help():
    network, other = np.random.default_rng(0).normal(size=(2, 500, 12))
    trained = np.where(np.arange(12) < 2, other, network * 1.5)
    assert choose_shares(network, trained, 1800) == pytest.approx([0.4] * 2 + [0] * 10, abs=0.05)


def test_it_offers_the_measured_weather_to_the_learner():
    spec, _ = export(train(with_simulated_weather(simulate_feeder(7, 3600)), TrainOptions(horizon=2, weather=True)))
    assert "weather" in [other.kind for other in spec.inputs]
    assert "mean temperature" in spec.learning.features


def test_at_an_interval_that_the_network_does_not_know_the_candidates_forecast_alone():
    history = simulate_feeder(20, 7200)
    spec, _ = export(train(history, TrainOptions(horizon=2)))
    assert (spec.learning, spec.embedding.masked) == (None, False)
    assert np.mean(spec.validation.mae) < 0.8 * np.mean(spec.validation.persistence_mae)
    with pytest.raises(InputError, match="--holidays needs slots of 1 min to 1 h"):
        train(history, TrainOptions(horizon=2, holidays=Holidays(weekend=(4, 5))))


def test_a_horizon_past_its_limit_is_refused():
    with pytest.raises(InputError, match="at most 288 steps"):
        train(FEEDER, TrainOptions(horizon=289))
