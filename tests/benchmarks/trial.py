"""Training on the start of a series, and forecasting from every origin of what follows."""

from dataclasses import dataclass

import numpy as np

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.past import Past
from phasecast_trainer.export.bundle import export
from phasecast_trainer.history.history import History
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.training import train

SEEDS = (0, 1, 2)


@dataclass(frozen=True)
class Trial:
    """The first `split` slots of `history` are for training, and the rest for the test."""

    history: History
    split: int
    horizon: int

    @property
    def origins(self):
        every = np.arange(self.split - 1, len(self.history.load) - self.horizon)
        return every[~np.isnan(self.history.load[every])]

    @property
    def filled(self):
        """For peers, which take no holes: each holds the reading before it."""
        load = self.history.load
        return load[np.maximum.accumulate(np.where(np.isnan(load), 0, np.arange(len(load))))]

    @property
    def persistence(self):
        return self.errors(self.history.load[self.origins, None])

    def errors(self, forecast):
        """Absolute errors `[origins, horizon]`, with NaN where nothing was measured."""
        return np.abs(forecast - self.history.load[self.origins[:, None] + np.arange(1, self.horizon + 1)])

    def forecast(self, seed=0, **options):
        """Through the exported bundle."""
        history = self.history
        trained = train(history.part(0, self.split), TrainOptions(horizon=self.horizon, seed=seed, **options))
        bundle = Bundle.verified(*export(trained))
        past = Past(history.start, history.interval, history.load, bundle.profile, history.weather)
        return bundle.predict(past, self.origins).forecast

    def seeded_errors(self, **options):
        """`[seed, origins, horizon]`."""
        return np.array([self.errors(self.forecast(seed, **options)) for seed in SEEDS])

    def ratio(self, errors, steps=slice(None)):
        """The mean of `errors` at these steps, over persistence's."""
        return float(np.nanmean(errors[..., steps]) / np.nanmean(self.persistence[:, steps]))

    def seed_range(self, errors):
        ratios = [self.ratio(one) for one in errors]
        return f"{min(ratios):.3f} to {max(ratios):.3f}" if len(ratios) > 1 else None
