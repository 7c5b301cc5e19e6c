"""Playing old data through a daemon must not harm its going live."""

from contextlib import ExitStack
from functools import partial

import pytest

from phasecast_edge.core.events import LOAD, Slot
from phasecast_edge.grid import DAY
from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support.bundles import loaded_bundle
from tests.support.lives import Run
from tests.support.timeline import STEP, T0, Driver

LOAD_VALUES = simulate_feeder(16).load.tolist()
YEARS = 2000 * DAY


def import_slots(run, values, last=0):
    ends = range(T0 + last - (len(values) - 1) * STEP, T0 + last + 1, STEP)
    slots = [Slot(end, value, 1, end - STEP, end) for end, value in zip(ends, values, strict=True)]

    def write(store):
        store.import_slots(1, LOAD, slots)
        store.announce_import(1, ends[-1])

    run.database.write(write)


@pytest.mark.parametrize("restarts", [False, True])
def test_the_first_live_forecast_after_a_trial_reads_the_imported_history(tmp_path, restarts):
    start = partial(Run, tmp_path, bundle=loaded_bundle("seasonal"), retention=90 * DAY)
    with start() as run:
        import_slots(run, LOAD_VALUES[: 15 * 96])
    with ExitStack() as life:
        run = life.enter_context(start())
        run.send([STEP * slot - YEARS for slot in range(3)])
        assert len(run.publish()) == 3
        if restarts:
            life.close()
            run = life.enter_context(start())
        run.step(STEP, LOAD_VALUES[15 * 96])
        assert [one["quality"] for one in run.publish() if "quality" in one][-1] == "good"


def test_an_import_replaces_played_slots_and_no_live_ones(tmp_path):
    with Run(tmp_path) as run:
        run.send([-2 * DAY, 0], value=3.0)
        import_slots(run, [5.0] * (2 * 96 + 1))
        assert (run.stored()[-2 * DAY], run.stored()[0]) == (5.0, 3.0)


def test_a_trials_drift_and_scores_end_with_it():
    driver = Driver(loaded_bundle("seasonal"))
    for slot in range(1, 600):
        (forecast,) = driver.send(slot * STEP, 3 + (slot // 48 % 3) * 2 + slot / 1e4, at=0, wall=YEARS)
        if forecast["quality"] == "fallback":
            break
    (forecast,) = driver.send(YEARS, 3.0, at=1, wall=YEARS)
    assert forecast["reasons"] == ["warming_up"]
    assert (driver.alerts("drift")[-1]["state"], driver.core.status()["accuracy"]) == ("cleared", None)
