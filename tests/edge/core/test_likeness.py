import numpy as np
import pytest

from phasecast_edge.grid import iso
from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support.bundles import loaded_bundle, untrained_bundle
from tests.support.timeline import STEP, T0, Driver

FEEDER = simulate_feeder(26)
LOAD = FEEDER.load[(T0 + STEP - FEEDER.start) // STEP % 96 :]  # at its own time of day
AFTERNOON = 96 + 64


def story(driver):
    return [(alert["kind"], alert["state"]) for alert in driver.alerts("data")]


@pytest.mark.parametrize(("factor", "kind"), [(10, "scale"), (0.1, "scale"), (-1, "sign")])
def test_another_size_or_sign_is_named_within_hours_until_it_ends(factor, kind):
    load = LOAD[: 4 * 96].copy()
    load[AFTERNOON : AFTERNOON + 96] *= factor
    driver = Driver().play(load)
    assert story(driver) == [(kind, "raised"), (kind, "cleared")]
    assert driver.alerts("data")[0]["origin"] <= iso(T0 + (AFTERNOON + 20) * STEP)
    assert all(kind in forecast["reasons"] for forecast in driver.forecasts[AFTERNOON + 20 : AFTERNOON + 96])
    assert len(driver.forecasts) == len(load)


def test_a_starter_notices_by_what_it_learned_and_takes_a_lasting_change_as_its_own():
    load = LOAD[: 17 * 96].copy()
    load[7 * 96 + AFTERNOON :] *= 10
    driver = Driver(untrained_bundle()).play(load)
    assert story(driver) == [("scale", "raised"), ("scale", "cleared")]
    assert driver.core.scale.magnitude == pytest.approx(np.abs(load).max(), rel=0.1)


@pytest.mark.slow
def test_growth_through_the_seasons_raises_nothing_and_is_never_refused():
    load = simulate_feeder(122).load[(T0 + STEP - FEEDER.start) // STEP % 96 :]
    driver = Driver(loaded_bundle()).play(load * np.geomspace(1, 30, len(load)))
    assert story(driver) == []
    assert len(driver.forecasts) == len(load)
