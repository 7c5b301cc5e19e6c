"""How far forecasts were from what was measured.

Arrays broadcast to one shape, usually `[origin, step]`; pass a column for one step's figure. A NaN in `actual` is a
slot that was not measured, and is left out. A figure that cannot be given is NaN. Percentages run from 0 to 100.
"""

import math
from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats

NEAR_ZERO = 0.05
"""Of the mean absolute load. Below it, a few readings would decide any mean of percentage errors."""
EXACT = 1e-4
"""Of the mean absolute load. A smaller error is an exact hit, up to rounding."""
QUANTILES = (0.1, 0.5, 0.9)


def mae(actual: Floats, forecast: Floats) -> float:
    return _mean(_errors(actual, forecast))


def rmse(actual: Floats, forecast: Floats) -> float:
    return math.sqrt(_mean(_errors(actual, forecast) ** 2))


def is_near_zero(actual: Floats) -> bool:
    """Whether the load touches, nears or crosses zero, so that an error as a share of it means nothing."""
    (measured,) = _measured(actual)
    sizes = np.abs(measured)
    return len(sizes) > 0 and bool(sizes.min() <= NEAR_ZERO * sizes.mean() or measured.min() < 0 < measured.max())


def percentage_errors(actual: Floats, forecast: Floats) -> Floats:
    """The absolute percentage error (APE) of each measured point; none at all if the load comes near zero."""
    actual, forecast = _measured(actual, forecast)
    return np.empty(0) if is_near_zero(actual) else 100 * np.abs((forecast - actual) / actual)


def mape(actual: Floats, forecast: Floats) -> float:
    """The mean APE."""
    return _mean(percentage_errors(actual, forecast))


def ape_variance(actual: Floats, forecast: Floats) -> float:
    """In squared percent: how uneven the errors are."""
    errors = percentage_errors(actual, forecast)
    return _mean((errors - _mean(errors)) ** 2)


def smape(actual: Floats, forecast: Floats) -> float:
    """The error over the mean size of load and forecast, from 0 to 200. Zero forecast as zero counts as no error."""
    actual, forecast = _measured(actual, forecast)
    sizes = np.abs(actual) + np.abs(forecast)
    return _mean(200 * np.abs(forecast - actual) / np.where(sizes > 0, sizes, 1))


def naive_error(training: Floats) -> float:
    """MASE's scale: the mean absolute change from one slot to the next in the training history."""
    return _mean(_measured(np.abs(np.diff(training)))[0])


def mase(actual: Floats, forecast: Floats, scale: float) -> float:
    """MAE over `naive_error`."""
    return ratio(mae(actual, forecast), scale)


def gmae(actual: Floats, forecast: Floats) -> float:
    """The geometric mean absolute error, through logarithms so that the product cannot overflow.

    One exact hit would make it zero whatever the other errors were, so none counts as less than `EXACT`.
    """
    errors = _errors(actual, forecast)
    errors = np.maximum(errors, EXACT * _mean(np.abs(_measured(actual, forecast)[0])))
    return math.exp(_mean(np.log(errors))) if errors.all() else 0.0


def pinball(actual: Floats, forecast: Floats, quantile: float) -> float:
    """The loss that the true quantile minimises: too low costs `quantile` a unit, and too high the rest of 1."""
    actual, forecast = _measured(actual, forecast)
    return _mean(np.maximum(quantile * (actual - forecast), (1 - quantile) * (forecast - actual)))


def coverage(actual: Floats, low: Floats, high: Floats) -> float:
    """The share, from 0 to 1, of measured points inside the band, edges included."""
    actual, low, high = _measured(actual, low, high)
    return _mean(((low <= actual) & (actual <= high)).astype(np.float64))


def skill(actual: Floats, forecast: Floats, reference: Floats) -> float:
    """The share of the reference's MAE that the forecast removes: 1 is perfect, 0 no better, and below 0 worse."""
    return 1 - ratio(mae(actual, forecast), mae(actual, reference))


def ratio(value: float, reference: float) -> float:
    return value / reference if reference > 0 else math.nan


@dataclass(frozen=True)
class Scores:
    """Every metric over `points` measured points. `pinball` is the mean over p10, the forecast and p90."""

    points: int
    mae: float
    rmse: float
    mape: float
    ape_variance: float
    smape: float
    mase: float
    gmae: float
    pinball: float
    coverage: float
    skill: float


def score_forecasts(actual: Floats, curves: Floats, persistence: Floats, scale: float) -> Scores:
    """`curves` stacks the forecast, p10 and p90, each shaped like `actual`. `scale` is the `naive_error`."""
    forecast, low, high = curves
    losses = [pinball(actual, curve, level) for curve, level in zip((low, forecast, high), QUANTILES, strict=True)]
    return Scores(
        points=int(np.count_nonzero(~np.isnan(actual))),
        mae=mae(actual, forecast),
        rmse=rmse(actual, forecast),
        mape=mape(actual, forecast),
        ape_variance=ape_variance(actual, forecast),
        smape=smape(actual, forecast),
        mase=mase(actual, forecast, scale),
        gmae=gmae(actual, forecast),
        pinball=sum(losses) / len(losses),
        coverage=coverage(actual, low, high),
        skill=skill(actual, forecast, persistence),
    )


def _measured(actual: Floats, *others: Floats) -> list[Floats]:
    arrays = np.broadcast_arrays(actual, *others)
    known = ~np.isnan(arrays[0])
    return [array[known].astype(np.float64) for array in arrays]


def _errors(actual: Floats, forecast: Floats) -> Floats:
    actual, forecast = _measured(actual, forecast)
    return np.abs(forecast - actual)


def _mean(values: Floats) -> float:
    return float(values.mean()) if len(values) else math.nan
