import numpy as np
import pytest

from phasecast_trainer.embedding.curves import clear_minimum, first_minimum


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        ([3, 2, 3, 0, 1], (1, True)),
        ([3, 2, 2, 3], (1, True)),
        ([3, 2, 2, 1, 2], (3, True)),
        ([20, 19, 19.5, 9, 0, 1], (4, True)),
        ([3, 2, 1], (2, False)),
        ([1, 2, 3], (0, False)),
        ([1, 1 - 1e-15, 1], (0, False)),
        ([], (0, False)),
    ],
)
def test_first_minimum(curve, expected):
    assert first_minimum(np.array(curve, dtype=float)) == expected


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        ([9, 8, 9, 0, 1, 9, 8, 9], 3),
        ([9, 8, 0, 9, 8, 9, 8, 1, 9, 8], None),
        ([9, 8, 9, 8, 0], None),
        ([1, 1, 1, 1], None),
    ],
)
def test_clear_minimum(curve, expected):
    assert clear_minimum(np.array(curve, dtype=float), reach=1) == expected
