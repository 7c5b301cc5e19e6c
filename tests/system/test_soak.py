"""A simulated month through the real daemon, with a mishap drawn at random for every half day.

The daemon is never killed while its disk is full: what it could not store would be lost, as the manual says.
"""

import os
import random
import shutil
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from phasecast_edge.grid import DAY, HOUR, iso
from tests.support.brokers import Listener, mosquitto, wait_until
from tests.support.bundles import make_bundle
from tests.support.feeds import Feed, without_repeats
from tests.support.processes import edge, in_own_mounts, needs, rigged_daemon, stamped, write_config

DAYS, ROUND, YEAR = 30, 48, 365 * DAY
PRELUDE = """
import pathlib, time
from phasecast_edge.storage import recovery
recovery.RETRY, true_time = 0.1, time.time
time.time = lambda: true_time() + pathlib.Path({clock!r}).stat().st_mtime - 2e9
"""


class Soak:
    """A gateway whose state is on a file system of 8 MB, which outlives each daemon."""

    def __init__(self, folder, stack, seed):
        self.chance, self.folder, self.state = random.Random(seed), folder, folder / "state"
        self.series = {"name": "f1", "bundle": make_bundle(folder / "bundle", "seasonal"), "topic": "p"}
        self.coming = Feed(self.series, DAYS).slots
        self.stored, self.spoilt, self.heard = {}, set(), []
        self.state.mkdir()
        holder = subprocess.Popen([*in_own_mounts(f"mount -t tmpfs -o size=8m none {self.state}"), "sleep", "3600"])
        stack.callback(lambda: (holder.kill(), holder.wait()))
        wait_until(lambda: Path(f"/proc/{holder.pid}/comm").read_text() == "sleep\n", "the mount")
        self.disk = Path(f"/proc/{holder.pid}/root{self.state}")
        self._enter = ["nsenter", "-t", str(holder.pid), "--user", "--mount", "--preserve-credentials"]
        self.link, self.life = stack.enter_context(ExitStack()), stack.enter_context(ExitStack())
        self.broker = None
        self.set_clock(0)
        self.connect()
        self.config = write_config(
            folder, [self.series | {"overload_above": 7.0, "reverse_flow_below": -1}], self.broker
        )
        self.start()
        self.until_faults(False)

    def connect(self):
        self.broker = self.link.enter_context(mosquitto(self.folder, self.broker and self.broker.port))
        self.listener = self.link.enter_context(Listener(self.broker))
        self.listener.heard = self.heard

    def start(self):
        prelude = PRELUDE.format(clock=str(self.folder / "clock"))
        self.process = self.life.enter_context(rigged_daemon(self.config, prelude, self._enter))

    def set_clock(self, error):
        (self.folder / "clock").touch()
        os.utime(self.folder / "clock", (2e9 + error,) * 2)

    def send(self, count, spoil=None, is_obvious=False):
        """The next readings, each changed by `spoil`."""
        sent, self.coming = self.coming[:count], self.coming[count:]
        for stamp, value in sent:
            self.stored[iso(stamp)] = value = spoil(value) if spoil else value
            self.listener.publish("p", stamped(stamp, value))
            self.spoilt |= {iso(stamp)} if is_obvious else set()

    def finish(self, count):
        self.send(count)
        self.listener.until("forecast", origin=max(self.stored))

    def until_faults(self, is_full):
        """A status from after the newest forecast, so that all its alerts have been heard too."""
        while True:
            status = self.listener.until("status", state="online").payload
            is_current = status["series"]["f1"]["origin"] == max(self.stored, default=None)
            if is_current and ("storage_failed" in status["faults"]) == is_full:
                return status

    def fill_disk(self):
        with pytest.raises(OSError, match="No space"):
            (self.disk / "filler").write_bytes(bytes(9 << 20))

    def free_disk(self):
        (self.disk / "filler").unlink()
        self.finish(2)
        self.until_faults(False)


def glitch(soak):
    while abs(soak.coming[0].value) < 3:  # where a zero is no glitch
        soak.send(1)
    soak.send(1, soak.chance.choice([lambda _: 0.0] * 3 + [lambda value: value + 25]), is_obvious=True)


def junk(soak):
    for value in (65535, "NaN", None, -4.29e9):
        soak.listener.publish("p", stamped(soak.coming[0].time - 60, value))
        soak.send(1)


def wrong_unit(soak):
    for _ in range(5):
        soak.listener.publish("p", stamped(soak.coming.pop(0).time, soak.chance.uniform(3000, 7000)))


def stuck_meter(soak):
    soak.send(5, lambda _: 4.125)
    soak.send(8, lambda _: 4.125, is_obvious=True)


def wild_stamp(soak):
    soak.listener.publish("p", stamped(soak.coming[0].time + soak.chance.choice([2 * DAY, YEAR, -YEAR]), 5.0))


def meter_clock_step(soak):
    for _ in range(5):
        stamp, value = soak.coming.pop(0)
        soak.listener.publish("p", stamped(stamp + 2 * YEAR, value))


def gateway_clock_step(soak):
    soak.set_clock(soak.chance.choice([0, HOUR, -HOUR, 3 * DAY, -30 * YEAR]))


def broker_restart(soak):
    """It keeps nothing, so the meter waits until the daemon is back."""
    soak.finish(1)
    soak.until_faults(False)
    soak.link.close()
    soak.connect()
    soak.until_faults(False)


def kill(soak):
    soak.send(20)
    time.sleep(soak.chance.uniform(0, 0.05))
    soak.process.kill()
    soak.life.close()
    soak.start()


def full_disk(soak):
    soak.fill_disk()
    soak.finish(30)
    soak.free_disk()


def start_on_a_full_disk(soak):
    soak.finish(1)
    soak.life.close()
    soak.fill_disk()
    soak.start()
    soak.finish(10)
    soak.until_faults(True)
    soak.free_disk()


MISHAPS = [glitch] * 4 + [kill] * 2 + [junk, wrong_unit, stuck_meter, wild_stamp, meter_clock_step, gateway_clock_step]
MISHAPS += [broker_restart, full_disk, start_on_a_full_disk]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_a_month_of_mishaps(tmp_path, seed):
    needs("nsenter")
    with ExitStack() as stack:
        soak, mishaps = Soak(tmp_path, stack, seed), []
        soak.finish(2 * ROUND)
        while len(soak.coming) > 3 * ROUND:
            mishaps = mishaps or soak.chance.sample(MISHAPS, len(MISHAPS))
            print(iso(soak.coming[0].time), (mishap := mishaps.pop()).__name__)
            mishap(soak)
            soak.finish(soak.chance.randint(ROUND // 2, ROUND))
        soak.finish(len(soak.coming))
        status = soak.until_faults(False)["series"]["f1"]
        soak.life.close()
        shutil.copytree(soak.disk, soak.state, dirs_exist_ok=True)

    rows = dict(line.split(",") for line in edge(soak.config, "export").stdout.splitlines()[1:])
    assert {stamp: float(rows.get(stamp, "nan")) for stamp in soak.stored} == pytest.approx(soak.stored)
    assert "internal_error" not in status["counters"]

    forecasts = soak.listener.payloads("forecast")
    assert len(soak.spoilt) > 20
    assert [one["origin"] for one in forecasts if one["origin"] in soak.spoilt and one["quality"] == "good"] == []
    assert len(soak.spoilt & {one["origin"] for one in forecasts}) > 20
    assert any(one["quality"] == "good" for one in forecasts)

    alerts = without_repeats(soak.listener.payloads("alert"))
    raised = [alert["id"] for alert in alerts if alert["state"] == "raised"]
    ended = [alert["id"] for alert in alerts if alert["state"] != "raised"]
    assert sorted(raised) == sorted(ended + [alert["id"] for alert in status["open_alerts"]])
    assert all(alert["origin"] > sorted(soak.stored)[-ROUND] for alert in status["open_alerts"])
    assert {"stuck", "implausible"} <= {alert["kind"] for alert in alerts}
