"""The pre-trained network, moved part of the way to what the trained candidates forecast."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.weather import WeatherInput
from phasecast_edge.grid import HOUR
from phasecast_trainer.auto.ensemble import Ensemble
from phasecast_trainer.auto.inflection_classifier import CombinedDetector
from phasecast_trainer.model_base.interface import Reads, Window
from phasecast_trainer.pretrained.forecaster import Pretrained
from phasecast_trainer.pretrained.layout import HOURS
from phasecast_trainer.tracing.blocks import sigmoid

TRAINED = "trained candidates"
"""The feature that is their part of the forecast. A coefficient of -1 takes them out."""
_TRAINED_CAUTION, _WEATHER_CAUTION = 3.0, 12.0  # days
_REACHES = np.array([0, HOUR, 4 * HOUR])
_SHARES = np.linspace(0, 1, 21)
_USUAL_SHARE, _LEAST_GAIN = 0.3, 0.001
_WEATHER_STEP = 5.0  # degrees, or percent


def choose_shares(network_errors: Floats, trained_errors: Floats, interval: int) -> Floats:
    """The trained candidates' share at each step, from the hold-out's errors `[origin, step]`.

    The hold-out is short, and of the very season that they were fitted to. So a share goes only half of the way from
    the usual one to the best, and is 0 where even the best gains next to nothing.
    """
    leads = interval * np.arange(1, network_errors.shape[1] + 1)
    shares, reach = np.zeros(len(leads)), np.searchsorted(_REACHES, leads)
    for steps in (reach == one for one in np.unique(reach)):
        own, other = network_errors[:, steps], trained_errors[:, steps]
        totals = np.array([np.nansum(np.abs(own + share * (other - own))) for share in _SHARES])
        if totals.min() < (1 - _LEAST_GAIN) * totals[0]:
            shares[steps] = (_SHARES[totals.argmin()] + _USUAL_SHARE) / 2
    return shares


@dataclass(frozen=True, eq=False)
class Blend:
    """`shares[step]` are the ensemble's, and `stretch[step, side]` fits the network's band to this feeder."""

    network: Pretrained
    ensemble: Ensemble | None
    shares: Floats
    stretch: Floats
    weather: WeatherInput | None

    @cached_property
    def reads(self) -> Reads:
        reads = self.network.reads | self.ensemble.reads if self.ensemble else self.network.reads
        return reads | Reads.of([0], self.weather) if self.weather else reads

    @property
    def cautions(self) -> dict[str, float]:
        channels = self.weather.channels if self.weather else ()
        measured = {f"{what} {name}": _WEATHER_CAUTION for name in channels for what in ("highest", "lowest", "mean")}
        return self.network.cautions | measured | ({TRAINED: _TRAINED_CAUTION} if self.ensemble else {})

    def predict(self, window: Window) -> Floats:
        forecast = self.network.predict(window)
        return forecast + self._trained_part(window, self.ensemble) if self.ensemble else forecast

    def bounds(self, window: Window, forecast: Floats) -> tuple[Floats, Floats]:
        below, above = self.network.widths(window)
        return forecast - below * self.stretch[:, 0], forecast + above * self.stretch[:, 1]

    def features(self, window: Window) -> Floats:
        parts = [self.network.features(window)]
        if self.weather:
            unusual = (window.tensors["weather"] - np.array(self.weather.typical)) / _WEATHER_STEP
            parts.append(np.add(*self.network.widths(window))[:, :, None] * unusual[:, None])
        if self.ensemble:
            parts.append(self._trained_part(window, self.ensemble)[:, :, None])
        return np.concatenate(parts, 2)

    def _trained_part(self, window: Window, ensemble: Ensemble) -> Floats:
        if ensemble not in window.shared:
            gap = ensemble.predict(window) - self.network.predict(window)
            window.shared[ensemble] = gap * hearing(window, self.network, ensemble.reads, self.shares)
        part: Floats = window.shared[ensemble]
        return part


def hearing(window: Window, network: Pretrained, reads: Reads, usual: Floats | float) -> Floats:
    """The share of a trained part, which knows the feeder's typical week but neither holes nor holidays.

    Its `usual` share fades as more than a twentieth of what it reads is filled, and is 0 around a holiday and a week
    after one. With under a day of history the network knows less than it does, and gives way.
    """
    layout, lags = network.layout, np.array(reads.lags)
    whole = np.clip((window.measured(lags[:: max(len(lags) // 200, 1)]).mean(1, keepdims=True) - 0.75) * 5, 0, 1)
    kinds = window.tensors["days"][:, np.r_[: layout.days_ahead + 2, layout.days_ahead + 7]]
    share = usual * (whole * np.minimum(2 - kinds.max(1, keepdims=True), 1))
    days = window.measured(layout.lags[layout.hourly]).sum(1, keepdims=True) / HOURS
    result: Floats = share + (1 - share) * np.clip(2 - days, 0, 1)
    return result


@dataclass(frozen=True)
class BlendedDetector:
    """The mean of the network's log odds and the classifier's."""

    network: Pretrained
    classifier: CombinedDetector

    @property
    def reads(self) -> Reads:
        return self.network.reads | self.classifier.reads

    def scores(self, window: Window, forecast: Floats) -> Floats:
        own, share = self.network.odds(window), hearing(window, self.network, self.classifier.reads, 0.5)
        return sigmoid(own + (self.classifier.odds(window) - own) * share[:, :, None])
