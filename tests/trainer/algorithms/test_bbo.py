import numpy as np

from phasecast_trainer.algorithms.bbo import minimise, species_probabilities
from phasecast_trainer.algorithms.bbo_rbf import fit_bbo_rbf

BOUNDS = np.full(10, -1.0), np.ones(10)


def bowl(point):
    return float(np.square(point - 0.3).sum())


def test_species_probabilities_have_the_known_values():
    np.testing.assert_allclose(species_probabilities(4), [0.03661, 0.25, 0.42678, 0.25, 0.03661], atol=1e-5)


def test_it_beats_as_many_random_guesses():
    rng = np.random.default_rng(0)
    best = minimise(bowl, BOUNDS[0], BOUNDS, rng)
    assert bowl(best) < min(map(bowl, rng.uniform(*BOUNDS, (2400, 10)))) / 4
    assert (np.abs(best) <= 1).all()


def test_the_best_habitat_is_never_lost():
    assert bowl(minimise(bowl, np.full(10, 0.3), BOUNDS, np.random.default_rng(0))) == 0


def test_bbo_turns_down_inputs_that_say_nothing():
    x = np.random.default_rng(0).normal(size=(800, 5))
    y = np.sin(2 * x[:, :1])
    plain, evolved = (fit_bbo_rbf(x[:400], y[:400], 12, np.random.default_rng(0), count) for count in (0, 60))
    errors = [np.abs(fit.network.predict(x[400:] * fit.gains) - y[400:]).mean() for fit in (plain, evolved)]
    assert evolved.gains.argmax() == 0
    assert errors[1] < errors[0] / 2
