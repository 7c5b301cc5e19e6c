from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from phasecast_edge.core.limits import Limit
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from phasecast_edge.errors import InputError
from phasecast_edge.grid import DAY
from phasecast_trainer.backtesting import comparison, published, summary
from phasecast_trainer.backtesting.comparison import Given, compare
from phasecast_trainer.backtesting.dispatch_scores import LimitScores, score_limits, score_peaks
from phasecast_trainer.backtesting.published import Spell
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.evaluation.alert_scores import Raised
from phasecast_trainer.model_base.options import TrainOptions

HISTORY = simulate_feeder(10)
SPLIT = 8 * 96
PERSISTENCE, SEASONAL = TrainOptions(model="persistence"), TrainOptions(model="seasonal")


def changed(where, value):
    load = HISTORY.load.copy()
    load[where] = value
    return replace(HISTORY, load=load)


@cache
def plain():
    return compare(HISTORY, [PERSISTENCE, SEASONAL])


def result_of(model, compared):
    return next(result for result in compared.results if result.model == model)


def test_persistence_scores_what_the_readings_alone_give():
    history = changed(slice(800, 830), np.nan)
    compared = compare(history, [PERSISTENCE])
    origins = [at for at in range(SPLIT - 1, 960 - 12) if not np.isnan(history.load[at])]
    errors = np.abs([history.load[at + 1 : at + 13] - history.load[at] for at in origins])
    (result,) = compared.results
    assert compared.truth.origins.tolist() == origins
    assert [scores.mae for scores in result.steps] == pytest.approx(np.nanmean(errors, axis=0), rel=1e-4)
    assert result.overall.skill == pytest.approx(0, abs=1e-4)
    assert result.overall.points == sum(day.points for day in result.days.values()) == np.isfinite(errors).sum()
    assert "1 gap in 30 slots" in " ".join(summary.remarks(compared))


def test_the_test_span_reaches_neither_training_nor_earlier_forecasts():
    before = result_of("seasonal", plain()).run
    after = compare(changed(slice(900, None), HISTORY.load[900:] * 1.1), [SEASONAL]).results[0].run
    assert after.bundle.spec.to_json() == before.bundle.spec.to_json()
    row = 900 - (SPLIT - 1)
    assert np.array_equal(after.published.curves[:, :row], before.published.curves[:, :row])
    assert not np.array_equal(after.published.curves[:, row:], before.published.curves[:, row:])


def test_a_short_run_up_publishes_what_the_whole_history_does(monkeypatch):
    run = result_of("seasonal", plain()).run
    assert published._run_up(SeriesCore("f1", run.bundle, Settings())) < SPLIT / 2
    monkeypatch.setattr(published, "_run_up", lambda _: SPLIT)
    whole = published.publish(run.bundle, HISTORY, SPLIT - 1)
    assert np.array_equal(whole.curves, run.published.curves)
    assert whole.alerts[-5:] == run.published.alerts[-5:]


def test_a_plotted_forecast_stands_at_the_slot_that_it_is_for():
    forecast = result_of("persistence", plain()).run.published.ahead(3)[0]
    assert np.isnan(forecast[:3]).all()
    assert forecast[3:] == pytest.approx(HISTORY.load[SPLIT - 1 : -3], abs=1e-4)


def test_days_are_local_and_end_at_midnight():
    history = replace(HISTORY, start=1_772_323_200, timezone="Asia/Tokyo")  # 2026-03-01, 09:00 in Tokyo
    truth = replace(plain().truth, history=history, horizon=1)
    assert len(truth.days["2026-03-09"]) == 15 * 4 + 1
    assert len(truth.days["2026-03-10"]) == 96
    assert truth.hours[9].tolist() == [1, 2, 3, 4, 97, 98, 99, 100]


def test_alerts_are_judged_against_the_bends_of_the_load():
    bundle, times = plain().results[0].run.bundle, HISTORY.times.tolist()
    tent = -np.abs(np.arange(960) - 850) * bundle.spec.inflection.scale
    truth = replace(plain().truth, history=replace(HISTORY, load=tent))
    alerts = [Raised("peak", times[at - 3], times[at]) for at in (700, 850, 900)]
    scores = truth.judge(alerts, bundle)
    assert (scores.alerts, scores.events, scores.leads) == (2, 1, (2700,))


def test_limit_alerts_are_judged_by_what_was_open_before_the_load_passed():
    load, times = np.zeros(960), HISTORY.times.tolist()
    load[[700, 800, 801, 805, 850, 900]] = 9  # the first is before the test span, and the next three are one passage
    spells = [(690, 770), (798, 810), (820, 830), (850, 853), (860, 910)]
    spells = {"overload": [*(Spell(times[first], times[last]) for first, last in spells), Spell(times[940])]}
    said = replace(plain().results[0].run.published, limits=[Limit("overload", 1, 5, 5)], spells=spells)
    scores = score_limits(replace(plain().truth, history=replace(HISTORY, load=load)), said)["overload"]
    assert scores == LimitScores(5, 3, 2, 1, 6, 1, (2 + 12) / 2 * 900, (3 + 12 + 10 + 3 + 50 + 8) / 181)


def test_peaks_are_judged_against_the_horizons_own():
    truth, said = plain().truth, plain().results[0].run.published
    extremes, actual = said.extremes.copy(), truth.actual
    time = HISTORY.times[truth.origins + 1 + actual.argmax(axis=1)] + np.where(truth.rows < 100, 3600, 4500)
    extremes[0][:, truth.rows] = [actual.max(axis=1) + offset for offset in (0.5, -1, 1)] + [time]
    peak = score_peaks(truth, replace(said, extremes=extremes))["peak"]
    yesterday = np.abs(HISTORY.load[truth.targets - 96].max(axis=1) - actual.max(axis=1)).mean()
    assert (peak.mae, peak.bias, peak.repeat_mae) == pytest.approx((0.5, 0.5, yesterday))
    assert (peak.on_time, peak.coverage) == (100 / 181, 1)


def test_a_model_that_drifts_is_scored_as_itself():
    history = changed(slice(SPLIT, None), 3 + np.random.default_rng(0).normal(0, 0.02, 192).cumsum())
    compared = compare(history, [], given=Given(result_of("seasonal", plain()).run.bundle))
    (result,) = compared.results
    assert result.fallback > 0.5
    assert np.ptp(result.run.published.curves[0], axis=1).min() > 0
    assert "would have published persistence" in " ".join(summary.remarks(compared))


def test_a_bundle_that_was_trained_on_the_test_span_gets_a_warning():
    compared = compare(HISTORY.part(0, SPLIT + 24), [], DAY, given=Given(result_of("seasonal", plain()).run.bundle))
    assert "trained on 75.0% of the test span" in " ".join(summary.remarks(compared))


def test_a_reading_that_the_gateway_refuses_is_no_origin_and_is_reported():
    compared = compare(changed(850, 1e6), [PERSISTENCE])
    assert 850 not in compared.truth.origins
    assert "refuse 1 reading" in " ".join(summary.remarks(compared))


def test_a_model_that_breaks_does_not_sink_the_others(monkeypatch):
    def train(history, options, progress, real=comparison.train):
        if options.model == "seasonal":
            raise np.linalg.LinAlgError("singular")
        return real(history, options, progress)

    monkeypatch.setattr(comparison, "train", train)
    compared = compare(HISTORY, [SEASONAL, PERSISTENCE])
    assert [result.model for result in compared.results] == ["persistence"]
    assert compared.failures == {"seasonal": "LinAlgError('singular')"}


@pytest.mark.parametrize(
    ("test", "message"),
    [(10 * DAY, "leaves nothing"), (3600, "shorter than the horizon"), (9 * DAY, "no model.*too little history")],
)
def test_an_impossible_test_span_is_refused(test, message):
    with pytest.raises(InputError, match=message):
        compare(HISTORY, [PERSISTENCE], test)


def test_a_test_span_with_nothing_to_score_is_refused():
    with pytest.raises(InputError, match="can be scored"):
        compare(changed(slice(SPLIT, None), np.nan), [PERSISTENCE])
