import json
import random
from dataclasses import asdict
from itertools import accumulate

import pytest

from phasecast_edge.counter import Register

_ = None


def hourly(totals, **known):
    """Each reading's power, if it ends a rise of one hour."""
    register = Register(**known)
    rises = [register.add(3600.0 * hour, total) for hour, total in enumerate(totals)]
    return [round(rise.power, 6) if rise and rise.end - rise.start == 3600 else None for rise in rises[1:]]


@pytest.mark.parametrize(
    ("totals", "powers"),
    [
        ([5000, 5010, 5010, 5022], [10, 0, 12]),
        ([5000, 5010, 3, 14, 26], [10, _, 11, 12]),  # reset
        ([5000, 5010, 0, 11, 23], [10, _, 11, 12]),
        ([5000, 5010, 0, 5030, 5041], [10, _, _, 11]),  # a glitch to zero
        ([5000, 5010, 0, 0, 0, 5050, 5061], [10, _, _, _, _, 11]),
        ([5000, 5010, 0, 0.1, 0.2, 5050, 5061], [10, _, 0.1, 0.1, _, 11]),  # a restart, until it finds its total
        ([5000, 5010, 5004, 5030, 5041], [10, _, _, 11]),
        ([5000, 5010, 4294967, 5030, 5041], [10, _, _, 11]),
        ([5000, 5010, 90000, 90011], [10, _, 11]),  # another meter
        ([5000, 5010, 4000, 4011], [10, _, 11]),
        ([0, 5010, 5021], [_, 11]),
        ([99980, 99992, 3, 15], [12, 11, 12]),  # the dial's end
        ([65510, 65530, 12, 30], [20, 18, 18]),
        ([4294967.0, 4294967.2, 0.104, 0.3], [0.2, 0.2, 0.196]),
        ([99980, 99992, 0, 100015], [12, _, _]),
        ([7, 8.5, 9.8, 0.3, 1], [1.5, 1.3, _, 0.7]),  # cleared at night, by chance just short of 10
        ([7, 9, 0, 0, 2, 9, 0, 0, 1], [2, _, _, 2, 7, _, 0, 1]),  # the second night is known to be one
        ([7, 9, 0, 0, 14, 16], [2, _, _, _, 2]),
        ([500, 500.01, 505, 510, 515], [0.01, _, 5, 5]),  # the load really is that much larger
        ([500, 502, 501, 499, 498, 500, 499], [2, _, -2, -1, 2, -1]),  # a net meter
    ],
)
def test_steps(totals, powers):
    assert hourly(totals) == powers


def test_a_known_pace_lets_a_counter_start_at_zero():
    assert hourly([0, 10, 21], pace=10) == [10, 11]


def test_a_total_that_stays_at_zero_for_a_day_is_a_new_meter():
    assert hourly([5000, 5010, *[0] * 30])[-8:] == [_, *[0] * 7]


@pytest.mark.parametrize("seed", range(30))
def test_faults_give_holes_and_never_a_wrong_power_across_restarts(seed):
    rng = random.Random(seed)
    loads = [rng.uniform(5, 15) for _ in range(300)]
    totals = list(accumulate(loads, initial=rng.uniform(2e4, 6e4)))
    for at in range(10, 280, 30):
        run = rng.randint(1, 5)
        totals[at : at + run] = [rng.choice([0, 9e8])] * run
    totals[295:] = [total - totals[294] for total in totals[295:]]
    register, right = Register(), 0
    for hour, total in enumerate(totals):
        register = Register(**json.loads(json.dumps(asdict(register))))
        if rise := register.add(3600.0 * hour, total):
            covered = loads[int(rise.start // 3600) : hour]
            assert rise.power == pytest.approx(sum(covered) / len(covered))
            right += 1
    assert right > 240
