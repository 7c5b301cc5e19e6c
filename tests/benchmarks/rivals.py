"""The ARIMA and the LSTM that Shi et al. compare with, from statsmodels and PyTorch."""

import copy
import warnings
from itertools import product

import numpy as np
import torch
from statsmodels.tsa.arima.model import ARIMA

WINDOW, UNITS, EPOCHS, PATIENCE, BATCH = 48, 32, 60, 8, 128


def arima(trial):
    """ARIMA(p, 1, q) with the least AIC for p to 4 and q to 2, filtered on through the test without refitting."""
    load = trial.filled / trial.filled[: trial.split].std()
    with warnings.catch_warnings(action="ignore"):  # some orders do not converge, and lose on AIC
        fits = [ARIMA(load[: trial.split], order=(p, 1, q)).fit() for p, q in product(range(1, 5), range(3))]
        filtered = min(fits, key=lambda fit: fit.aic).apply(load).filter_results
    states, steps = filtered.predicted_state[:, trial.origins + 1], []
    for _ in range(trial.horizon):
        steps.append((filtered.design[:, :, 0] @ states)[0])
        states = filtered.transition[:, :, 0] @ states
    return np.array(steps).T * trial.filled[: trial.split].std()


class _Lstm(torch.nn.Module):
    def __init__(self, horizon):
        super().__init__()
        self.cells, self.output = torch.nn.LSTM(2, UNITS, batch_first=True), torch.nn.Linear(UNITS, horizon)

    def forward(self, x):
        return self.output(self.cells(x)[0][:, -1])


def lstm(trial, seed):
    """From the newest 48 levels and steps to the change at each step ahead, stopped early on the last fifth."""
    torch.manual_seed(seed)
    load, horizon = trial.filled, trial.horizon
    known = load[: trial.split]
    change = (known[horizon:] - known[:-horizon]).std()
    features = np.c_[(load - known.mean()) / known.std(), np.diff(load, prepend=load[0]) / np.diff(known).std()]

    def inputs(origins):
        return torch.tensor(features[origins[:, None] + np.arange(1 - WINDOW, 1)], dtype=torch.float32)

    def examples(first, stop):
        origins = np.arange(first, stop - horizon)
        ahead = load[origins[:, None] + np.arange(1, horizon + 1)] - load[origins, None]
        return inputs(origins), torch.tensor(ahead / change, dtype=torch.float32)

    held = trial.split * 4 // 5
    network = _fit(_Lstm(horizon), *examples(WINDOW, held), *examples(held, trial.split))
    with torch.no_grad():
        return load[trial.origins, None] + change * network(inputs(trial.origins)).numpy()


def _fit(network, x, y, held_x, held_y):
    optimiser = torch.optim.Adam(network.parameters(), lr=0.01)
    best, least, best_at = network, np.inf, 0
    for epoch in range(EPOCHS):
        for rows in torch.randperm(len(x)).split(BATCH):
            optimiser.zero_grad()
            torch.nn.functional.mse_loss(network(x[rows]), y[rows]).backward()
            optimiser.step()
        with torch.no_grad():
            error = float((network(held_x) - held_y).abs().mean())
        if error < least:
            best, least, best_at = copy.deepcopy(network), error, epoch
        elif epoch - best_at >= PATIENCE:
            break
    return best
