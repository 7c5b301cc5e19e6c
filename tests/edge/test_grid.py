import random
from datetime import UTC, datetime

from phasecast_edge.grid import DAY, iso


def test_a_time_is_spelled_as_datetime_spells_it():
    chance = random.Random(0)
    for moment in [0, -0.5, DAY - 1, DAY - 0.001, DAY, *(chance.uniform(-1e9, 8e9) for _ in range(1000))]:
        assert iso(moment) == datetime.fromtimestamp(moment, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
