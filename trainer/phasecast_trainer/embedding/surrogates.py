"""Surrogates: what a series would look like if it were only linear noise, seen through a fixed distortion."""

import math
from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats

MAX_ROUNDS = 100


def iaaft(x: Floats, rng: np.random.Generator) -> Floats:
    """The same values in a new order with nearly the same spectrum (Schreiber and Schmitz).

    From a shuffle, the iterated amplitude-adjusted Fourier transform imposes the spectrum and then the values, in
    turn, until the order stops changing. It takes the series to be periodic, so its two ends should match.
    """
    if np.ndim(x) != 1 or not len(x) or not np.isfinite(x).all():
        raise ValueError("needs a one-dimensional series of finite values; fill its gaps first")
    values, amplitudes = np.sort(x), np.abs(np.fft.rfft(x))
    surrogate: Floats = rng.permutation(x)
    for _ in range(MAX_ROUNDS):
        spectrum = np.fft.rfft(surrogate)
        sizes = np.abs(spectrum)
        phases = np.divide(spectrum, sizes, out=np.ones_like(spectrum), where=sizes > 0)
        previous, surrogate = surrogate, np.empty_like(values)
        surrogate[np.fft.irfft(amplitudes * phases, len(x)).argsort()] = values
        if np.array_equal(previous, surrogate):
            break
    return surrogate


@dataclass(frozen=True)
class SurrogateTest:
    """An exponent of a series and of its surrogates. Determinism keeps neighbours together, so it scores below them."""

    value: float
    surrogates: Floats

    @property
    def p_value(self) -> float:
        """The chance that linear noise would rank this low. With n surrogates it is at least 1 / (n + 1)."""
        if math.isnan(self.value) or np.isnan(self.surrogates).any():
            return math.nan
        return (1 + int((self.surrogates <= self.value).sum())) / (1 + len(self.surrogates))
