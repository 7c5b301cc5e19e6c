import numpy as np

from phasecast_trainer.algorithms.least_absolute import fit_least_absolute


def test_least_absolute_ignores_spikes_missing_targets_and_empty_columns():
    rng = np.random.default_rng(0)
    x = np.c_[rng.normal(size=(2000, 2)), np.zeros(2000)]
    y = x @ [2, -1, 0] + 40 * x[:, 0] * (rng.random(2000) < 0.03)
    y[::10] = np.nan
    np.testing.assert_allclose(fit_least_absolute(x, y, 1e-6), [2, -1, 0], atol=0.03)
