import pytest

from phasecast_trainer.embedding.mutual_information import choose_delay, mutual_information
from tests.support.signals import LORENZ_46, fixture_a, lorenz, mackey_glass


def test_fixture_a():
    expected = [1.894421007, 0.277453791, 0.297427801, 0.289105396]
    assert mutual_information(fixture_a(), 3, bins=4) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("signal", "low", "high"), [(lorenz, 15, 18), (lambda n: lorenz(n, LORENZ_46), 9, 11), (mackey_glass, 10, 13)]
)
def test_known_delays(signal, low, high):
    choice = choose_delay(signal(10_000), 60)
    assert choice.found
    assert low <= choice.delay <= high


def test_a_curve_that_is_still_falling_says_so():
    choice = choose_delay(lorenz(3000), 8)
    assert (choice.delay, choice.found, len(choice.curve)) == (8, False, 9)
