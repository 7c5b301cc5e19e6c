"""The set v3-killed: a daemon of format 3 was killed while three series' snapshots lagged behind their slots.

Its load is simulated. carried_on.json holds what that version exported from it, and published from later readings.
"""

import json
import math
import shutil
from pathlib import Path

import pytest

from phasecast_edge.bundle.bundle import load_bundle
from phasecast_edge.core.events import Slot
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.grid import iso
from tests.formats.test_formats import assert_holds
from tests.support.bundles import loaded_bundle
from tests.support.feeds import without_repeats
from tests.support.lives import Run
from tests.support.processes import edge, write_config
from tests.support.timeline import STEP, T0

SET = Path(__file__).with_name("v3-killed")
EXPECTED = json.loads((SET / "carried_on.json").read_text())
SERIES = {one["name"]: one for one in EXPECTED["series"]}
KILLED = 1798093980 - T0  # by the daemon's own clock
LAST = 41 * STEP  # the newest slot of the series "grid"


@pytest.fixture
def state(tmp_path):
    return shutil.copytree(SET / "state", tmp_path / "state")


def start(state, name, bundle=None, **changes):
    settings = {key: value for key, value in SERIES[name].items() if key not in ("bundle", "topic")}
    return Run(state, KILLED, bundle=bundle or load_bundle(SET / "bundle"), **settings | changes)


def named(alerts):
    """That version gave a limit alert the figures of one step, and today's go by the whole horizon."""
    return [{key: alert[key] for key in alert.keys() - {"time", "value", "probability"}} for alert in alerts]


@pytest.mark.parametrize("is_migrated", [False, True])
def test_it_exports_whole(state, is_migrated):
    if is_migrated:
        with start(state, "grid"):
            pass
    config = write_config(state.parent, EXPECTED["series"])
    assert {name: edge(config, "export", "--series", name).stdout for name in SERIES} == EXPECTED["export"]


@pytest.mark.parametrize("is_killed_again", [False, True])
def test_each_series_carries_on_as_it_did(state, is_killed_again):
    """One after another, so that the later ones still lag in a database that was migrated."""
    for name, expected in EXPECTED["published"].items():
        if is_killed_again:
            with start(state, name):
                pass
        with start(state, name) as run:
            for series, time, value in EXPECTED["readings"]:
                if series == name:
                    run.step(time - T0, value)
            heard = without_repeats(run.publish())
            run.writer.commit(run.now)
        assert_holds([payload for payload in heard if "points" in payload], expected["forecasts"])
        assert_holds([payload for payload in heard if "points" not in payload], named(expected["alerts"]))
        assert_holds(run.core.status(), expected["status"] | {"open_alerts": named(expected["status"]["open_alerts"])})


@pytest.mark.parametrize(("mode", "model"), [("hold", "seasonal"), ("mean", "persistence")])
def test_the_lagging_slots_outlast_other_settings_and_an_import(state, mode, model):
    with start(state, "early") as run:
        run.publish()
        history = run.database.read(lambda store: store.history("grid")).id
        run.database.write(lambda store: store.import_slots(history, "load", [Slot(T0 + LAST + 2 * STEP, 4, 1, 0, 0)]))
        run.database.write(lambda store: store.announce_import(history, T0 + LAST + 2 * STEP))
        run.writer.commit(run.now)
    with start(state, "grid", loaded_bundle(model), mode=mode) as run:
        assert [payload["origin"] for payload in run.publish() if "points" in payload] == [iso(T0 + LAST)]
        assert run.buffer.values()[-3:] == pytest.approx([-0.062, math.nan, 4], nan_ok=True)
        assert run.core.counters["forecasts"] == 41


def test_a_limit_that_was_set_since_applies_to_the_lagging_slots(state):
    with start(state, "grid", overload_above=-5) as run:
        *alerts, forecast = run.publish()
    assert ({alert["type"] for alert in alerts}, forecast["origin"]) == ({"overload"}, iso(T0 + LAST))


def test_a_fault_in_making_up_for_the_lag_is_counted_once_and_stops_nothing(state, monkeypatch):
    monkeypatch.setattr(SeriesCore, "redo", lambda *_: 1 / 0)
    for end in (LAST + STEP, LAST + 2 * STEP):
        with start(state, "grid") as run:
            run.send([end])
            assert iso(T0 + end) in [payload["origin"] for payload in run.publish() if "points" in payload]
            assert run.core.counters["internal_error"] == 39  # the slots that it lagged behind
