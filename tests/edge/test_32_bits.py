"""On 32-bit ARM numpy's own integers end in January 2038. `make test-arm` has the real thing; this is its stand-in."""

import numpy as np
import pytest

import phasecast
from phasecast_edge.grid import DAY, HOUR, iso
from tests.deploy.arm_cases import LIMITS, feeder_from
from tests.deploy.play_cores import play
from tests.support.weather import plain_forecast


def narrowed(function):
    def narrow(*arguments, **options):
        made = function(*arguments, **options)
        is_typed = "dtype" in options or any(isinstance(one, type) for one in arguments)
        fits = made.dtype == np.int64 and not is_typed and (np.abs(made) < 2**31).all()
        return made.astype(np.int32) if fits else made

    return narrow


@pytest.mark.parametrize("is_trained", [pytest.param(False, marks=pytest.mark.slow), True])
def test_narrow_integers_change_no_message(tmp_path, monkeypatch, is_trained):
    feeder = feeder_from("2040-02-27", 29, HOUR)  # up to just past a clock change
    if is_trained:
        phasecast.train(feeder.part(0, 20 * 24), tmp_path / "bundle", model="seasonal")
    else:
        phasecast.starter(tmp_path / "bundle", interval=HOUR, timezone="Europe/Amsterdam")
    played = feeder.part(20 * 24)
    readings = list(zip(played.times.tolist(), played.load.tolist(), strict=True))
    del readings[-9:-6]
    days = range(played.start, played.start + 10 * DAY, DAY)
    weather = [plain_forecast(day, 23, day // DAY % 5, issued=iso(day - DAY)) for day in days]
    case = {"bundle": "bundle", "readings": readings, "settings": LIMITS, "weather": weather}
    wide = play(case, tmp_path)
    for name in ("arange", "array", "flatnonzero", "full"):
        monkeypatch.setattr(np, name, narrowed(getattr(np, name)))
    assert play(case, tmp_path) == wide
