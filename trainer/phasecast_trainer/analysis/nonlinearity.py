"""Whether a series keeps its neighbours together better than linear noise of the same spectrum does."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats, Mask
from phasecast_trainer.embedding.lyapunov import rosenstein, wolf
from phasecast_trainer.embedding.surrogates import SurrogateTest, iaaft
from phasecast_trainer.model_base.interface import PhaseSpace

SURROGATES = 19
LEVEL = 1 / (SURROGATES + 1)
MIN_POINTS, MAX_POINTS = 500, 16_384
MAX_FILLED = 0.05


@dataclass(frozen=True)
class Nonlinearity:
    """Exponents are per step. `curves` is `[1 + surrogates, step]`: Rosenstein's divergence, the series' own first."""

    points: int
    rosenstein: SurrogateTest
    wolf: SurrogateTest
    curves: Floats

    @property
    def nonlinear(self) -> bool:
        """By Rosenstein's exponent alone. It is the steadier, and asking either would double the false alarms."""
        return self.rosenstein.p_value <= LEVEL


def compare_with_surrogates(x: Floats, space: PhaseSpace, rng: np.random.Generator) -> Nonlinearity:
    """Neighbours are followed for one delay, and lie two delays apart in time, which is about half a cycle."""
    every = [x, *(iaaft(x, rng) for _ in range(SURROGATES))]
    embedding, steps = (space.delay, space.dimension, 2 * space.delay), max(space.delay, 2)
    divergences = [rosenstein(series, *embedding, fit=(0, steps)) for series in every]
    slopes = np.array([divergence.exponent for divergence in divergences])
    growths = np.array([wolf(series, *embedding, evolve=steps) for series in every])
    tests = (SurrogateTest(float(exponents[0]), exponents[1:]) for exponents in (slopes, growths))
    return Nonlinearity(len(x), next(tests), next(tests), np.array([divergence.curve for divergence in divergences]))


def measured_stretch(x: Floats, measured: Mask, day: int) -> Floats:
    """The newest part of the longest stretch with no hole over an hour, or nothing if over 5% of it was filled in.

    Filled holes are smooth and repeat from day to day, which would pass for determinism. The stretch is cut to
    whole days, so that its ends match as surrogates assume.
    """
    positions = np.flatnonzero(measured)
    runs = np.split(positions, np.flatnonzero(np.diff(positions) > max(day // 24, 2) + 1) + 1)
    run = max(runs, key=len)
    stop, length = run[-1] + 1, min(run[-1] + 1 - run[0], MAX_POINTS)
    stretch = slice(stop - (length // day * day or length), stop)
    return x[stretch] if measured[stretch].mean() >= 1 - MAX_FILLED else x[:0]
