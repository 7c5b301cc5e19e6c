from dataclasses import replace

import numpy as np
import pytest

from phasecast_edge.bundle.past import Past
from phasecast_edge.bundle.spec import Validation
from phasecast_edge.core.forecasting import Forecast
from phasecast_edge.core.peaks import PEAKS, PeakForecaster, slots_needed
from phasecast_edge.core.scale import Scale
from phasecast_edge.core.scenarios import P90
from phasecast_edge.grid import HOUR
from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support.bundles import loaded_bundle
from tests.support.timeline import STEP, T0, Driver


def forecaster(horizon, interval=HOUR, **changes):
    ones = (1.0,) * horizon
    spec = replace(loaded_bundle().spec, horizon=horizon, interval=interval, validation=Validation("", 1, ones, ones))
    return PeakForecaster(replace(spec, **changes), Scale(spec)), spec


def run(load, median, horizon=24, every=3, first=0, peaks=None):
    """The forecasts and chances of a model that knows `median`, and takes the rest for noise of deviation 1."""
    fresh, spec = forecaster(horizon)
    peaks, said = peaks or fresh, []
    for at in range(first, len(load) - horizon, every):
        curves = median[at + 1 : at + 1 + horizon] + np.array([[0], [-P90], [P90]])
        forecast, oldest = (
            Forecast(T0 + at * HOUR, *curves.tolist(), np.zeros(1), []),
            max(at + 1 - slots_needed(spec), 0),
        )
        past = Past(T0 + oldest * HOUR, HOUR, load[oldest : at + 1], None)
        chances = peaks.add_to(forecast, past, peaks.is_due(forecast))
        said.append((at, forecast.extremes, chances[0](22)))
    return said


def spiky(days):
    """A flat load with a spike of about 12 at some hour of each day."""
    rng = np.random.default_rng(0)
    load = 10 + rng.normal(size=24 * days)
    load[24 * np.arange(days) + rng.integers(9, 16, days)] += 12
    return load, np.full(len(load), 10.0)


def test_on_a_spiky_feeder_the_peak_and_its_chance_come_true_as_often_as_they_say():
    load, median = spiky(120)
    said = run(load, median)[200:]
    ahead = np.array([load[at + 1 : at + 25] for at, _, _ in said])
    for side, truth in enumerate((ahead.max(axis=1), ahead.min(axis=1))):
        _, value, low, high = np.array([extremes[side] for _, extremes, _ in said]).T
        assert 0.75 < np.mean((low <= truth) & (truth <= high)) < 0.85
        assert 0.4 < np.mean(truth > value) < 0.6
    assert np.mean([chance for *_, chance in said]) == pytest.approx(np.mean(ahead.max(axis=1) > 22), abs=0.07)


def test_a_band_that_swells_once_widens_a_days_peak_far_less_than_in_proportion():
    peaks, widths, rng = forecaster(24)[0], [], np.random.default_rng(0)
    run(10 + rng.normal(size=240), np.full(240, 10.0), peaks=peaks)
    for width in (P90, 5 * P90):
        forecast = Forecast(T0, *np.tile([[10], [10 - width], [10 + width]], 24).tolist(), np.zeros(1), [])
        peaks.add_to(forecast, Past(T0, HOUR, np.array([10.0]), None), is_sample=False)
        widths.append(forecast.extremes[0].high - forecast.extremes[0].low)
    assert widths[0] < widths[1] < 2 * widths[0]


def test_with_nothing_learned_the_peak_is_above_the_curve_and_at_the_broader_of_two_equal_humps():
    median = np.full(25, 10.0)
    median[5], median[15:18], median[22] = 16, 16, 2
    ((_, (peak, trough), _),) = run(median, median)
    assert (peak.time, trough.time) == (T0 + 16 * HOUR, T0 + 22 * HOUR)
    assert peak.low < 16 < peak.value < peak.high
    assert trough.low < trough.value <= 2 < trough.high


@pytest.mark.parametrize(("horizon", "interval"), [(1, 60), (2, 86400), (7, 1), (48, 1800), (1440, 60), (1440, 3600)])
@pytest.mark.parametrize("width", [0, 1])
def test_any_horizon_has_an_ordered_peak_and_trough_within_it(horizon, interval, width):
    values = 5 + np.random.default_rng(horizon).normal(size=horizon)
    forecast = Forecast(T0, *(values + np.array([[0], [-width], [width]])).tolist(), np.zeros(1), [])
    forecaster(horizon, interval)[0].add_to(forecast, Past(T0, interval, values[:1], None), is_sample=True)
    peak, trough = forecast.extremes
    assert trough.value <= values.min() <= values.max() <= peak.value
    assert all(one.low <= one.value <= one.high and T0 < one.time <= T0 + horizon * interval for one in (peak, trough))
    assert horizon > 1 or peak == trough == (T0 + interval, *forecast.values, *forecast.lows, *forecast.highs)


def test_what_was_learned_is_restored_exactly_and_only_for_the_same_model():
    (load, median), peaks = spiky(20), forecaster(24)[0]
    run(load[:264], median, peaks=peaks)
    restored, other = forecaster(24)[0], forecaster(24, sha256="0" * 64)[0]
    restored.restore(peaks.to_bytes())
    other.restore(peaks.to_bytes())
    carried_on = [run(load, median, first=240, peaks=one) for one in (peaks, restored, other, None)]
    assert carried_on[0] == carried_on[1] != carried_on[2] == carried_on[3]


def test_a_horizon_that_was_mostly_missing_teaches_nothing():
    load, median = spiky(10)
    load[np.arange(len(load)) % 3 > 0] = np.nan
    assert len({extremes[0].value for _, extremes, _ in run(load, median)}) == 1


def test_the_core_stores_it_a_few_times_a_day():
    driver, stored = Driver(loaded_bundle("seasonal")), []
    driver._note = lambda changes: stored.append(PEAKS in changes.learned)
    driver.play(simulate_feeder(2).load)
    assert len(stored) == 2 * 24 * HOUR // STEP
    assert 16 <= sum(stored) <= 18
