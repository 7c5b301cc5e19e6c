"""Counters and sums, from payloads through the gateway to slots."""

import json
import random
from itertools import accumulate

import numpy as np
import pytest

from phasecast_edge.config import Config
from phasecast_edge.core.events import Now
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.daemon.gateway import Gateway
from phasecast_edge.errors import InputError
from phasecast_edge.grid import iso
from phasecast_edge.telemetry.delivery import Delivery
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.reader import read_history
from tests.support.bundles import loaded_bundle
from tests.support.telemetry import series_config
from tests.support.timeline import STEP, T0


class Site:
    """A gateway with one series, whose clocks follow the stamps. Times count from T0."""

    def __init__(self, **keys):
        self.slots, self.alerts, self.now, self.core = {}, [], Now(T0, 0), None
        self.restart(**keys)

    def restart(self, **keys):
        self.keys = keys or self.keys
        series, old = series_config(**self.keys), self.core
        self.core, self.gateway = SeriesCore("f1", loaded_bundle(), series), Gateway()
        if old:
            self.core.restore(json.loads(json.dumps(old.snapshot())), self.now)
        self.gateway.adopt(Config(gateway="g", state_dir="s", series=(series,)), {"f1": self.core})

    def send(self, time, topic="t", at=None, **payload):
        self.tick(time if at is None else at)
        self.gateway.deliver(
            Delivery(topic, json.dumps({"timestamp": T0 + time} | payload).encode(), self.now.wall), self.now
        )
        self._collect()

    def tick(self, at):
        self.now = Now(T0 + at, at)
        self.gateway.tick(self.now)
        self._collect()

    def _collect(self):
        assert not self.core.counters["internal_error"]
        for _, changes in self.gateway.collect():
            self.slots |= {(slot.end - T0) // STEP: round(slot.value, 6) for _, slot in changes.slots}
            self.alerts += [message.payload["kind"] for message in changes.messages if message.kind == "alert"]


TOPICS = {"topic": "a", "plus": [{"topic": "b"}], "minus": [{"topic": "c", "scale": 0.001}]}


def test_array_elements_are_added_and_a_missing_one_leaves_a_hole():
    site = Site(value="em/0/p", plus=["em/1/p", "em/2/p"], minus=["out"])
    for slot, phases in enumerate([[1, 2, 3], [1, 2], [1, None, 3], [2, 2, 3]], 1):
        site.send(slot * STEP, em=[{"p": p} for p in phases], out=0.5)
    assert site.slots == {1: 5.5, 4: 6.5}
    assert (site.core.counters["part_missing"], site.core.counters["not_a_number"]) == (2, 1)


def test_topics_with_stamps_of_their_own_across_a_restart():
    site = Site(**TOPICS)
    for time, topic, value in [(100, "a", 2), (200, "b", 1), (500, "a", 4), (700, "c", 500)]:
        site.send(time, topic, value=value)
        site.restart()
    site.tick(3 * STEP)
    assert site.slots == {1: 3.5}


def test_a_late_part_fills_its_hole_and_one_that_stays_away_raises_an_alert():
    site = Site(topic="a", plus=[{"topic": "b"}])
    site.send(STEP, "a", value=1)
    site.send(2 * STEP, "a", value=1)
    site.send(2 * STEP, "b", value=3)
    site.send(STEP, "b", at=2 * STEP, value=2)
    for slot in range(3, 40):
        site.send(slot * STEP, "a", value=1)
    assert (site.slots, site.alerts) == ({1: 3, 2: 4}, ["silence"])
    assert len(site.core.snapshot()["parts"]["waiting"]) < 20


def test_a_held_part_stands_until_it_alone_goes_bad():
    site = Site(topic="a", plus=[{"topic": "b"}], mode="hold", max_hold=9000, quality="ok", good=[True])
    site.send(1, "a", value=2)
    site.send(1, "b", value=1)
    site.send(2 * STEP, "b", value=1, ok=False)
    site.send(3 * STEP + 1, "b", value=3)
    site.tick(4 * STEP + 20)
    assert site.slots == {1: 3, 2: 3, 4: 5}


def test_phases_read_by_one_path_are_named_in_the_log(caplog):
    site = Site(value="em/p")
    site.send(STEP, em=[{"p": 1}, {"p": 2}, {"p": 3}])
    assert site.core.counters["several_values"] == 2
    assert "`plus`" in caplog.text


def test_counters_with_a_glitch_a_gap_a_reset_and_a_restart():
    site = Site(counter=True, value="in", minus=["out"], scale=0.001)
    totals = {
        0: (0, 0),
        1: (1, 0),
        2: (1, 2),
        3: (None, 2),
        4: (3, 2),
        5: (4, 2),
        8: (7, 2),
        9: (8, 2),
        10: (9, -900),
        11: (11, -899),
    }
    for slot, (taken, given) in totals.items():
        site.send(slot * STEP, **{"in": 0 if taken is None else 5e6 + 1000 * taken, "out": 9e5 + 1000 * given})
        site.restart()
    assert site.slots == {1: 4, 2: -8, 5: 4, 9: 4, 11: 4}


def test_a_counter_read_just_before_a_slots_end_does_not_hold_the_forecast_back():
    site = Site(counter=True)
    site.send(-2, value=100)
    site.send(STEP - 2, value=101)
    site.tick(STEP + 11)
    assert site.slots == {1: 4}


def test_a_silent_total_stands_in_hold_mode_and_its_return_is_no_spike():
    site = Site(counter=True, mode="hold", max_hold=3 * STEP)
    for slot, total in [(0, 100), (1, 101), (6, 106), (7, 107)]:
        site.send(slot * STEP, value=total)
    assert site.slots == {1: 4, 2: 0, 3: 0, 4: 0, 7: 4}


def test_another_meter_does_not_carry_on_from_the_old_ones_total():
    site = Site(counter=True, value="old")
    site.send(0, old=100)
    site.restart(counter=True, value="new")
    site.send(STEP, new=102)
    site.send(2 * STEP, new=103)
    assert site.slots == {2: 4}


@pytest.mark.parametrize(("seed", "spacing"), list(enumerate([60, 300, 420, 900])))
def test_the_gateway_and_the_reader_agree_on_a_counter(tmp_path, seed, spacing):
    rng, site, lines = random.Random(seed), Site(counter=True, grace=900), ["time,kWh"]
    totals = accumulate((rng.uniform(3, 5) * spacing / 3600 for _ in range(120)), initial=99_998)
    for at, total in enumerate(totals):
        value = 0 if at in (30, 50, 51) else round(total % 1e5, 4)
        if not 70 < at < 100:
            site.send(at * spacing, value=value)
            lines.append(f"{iso(T0 + at * spacing)},{value}")
    site.tick(120 * spacing + 4 * STEP)
    (tmp_path / "totals.csv").write_text("\n".join(lines))
    history = read_history([tmp_path / "totals.csv"], ReadOptions(counter=True, interval=STEP))
    read = {
        (end - T0) // STEP: load for end, load in zip(history.times, history.load, strict=True) if not np.isnan(load)
    }
    assert site.slots == pytest.approx(read, abs=1e-5)
    assert all(2.99 < load < 5.01 for load in read.values())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"value": "p", "minus": ["p"]}, r"minus\[0\] reads the same"),
        ({"plus": [{"valeu": "p"}]}, r"plus\[0\].valeu"),
        ({"plus": [{"topic": "a/#/b"}]}, r"plus\[0\].topic"),
        ({"plus": [3]}, r"plus\[0\]"),
        ({"plus": [f"p{at}" for at in range(32)]}, "at most 32"),
        ({"counter": True, "mode": "nearest"}, "nearest"),
        ({"terms": []}, "unknown key"),
    ],
)
def test_mistakes_in_the_configuration(keys, message):
    with pytest.raises(InputError, match=message):
        series_config(**keys)
