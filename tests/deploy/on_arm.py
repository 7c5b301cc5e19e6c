"""The package on an emulated arm64 gateway, from installing it to purging it. `make test-arm` runs this file.

The tests are the steps of one life, in order. One stream of readings runs through them all, and every forecast must
be the one that an unbroken run gives on this computer. So no step may lose any state.
"""

import json
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from phasecast_edge.bundle.bundle import CHECK_TOLERANCE, load_bundle
from phasecast_edge.grid import iso
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.evaluation.replay import replay_history
from phasecast_trainer.live.player import load_readings
from tests.support.bundles import make_bundle
from tests.support.commands import write_history
from tests.support.guest import Guest, booted
from tests.support.processes import stamped

PROJECT = Path(__file__).parents[2]
IMAGE = PROJECT / "build/arm"
CONFIG = "/etc/phasecast/phasecast.toml"
TRAINING_DAYS, DAY = 28, 96
FEEDER = simulate_feeder(TRAINING_DAYS + 5)
PLAYED = FEEDER.part(TRAINING_DAYS * DAY)


@dataclass
class Gateway:
    guest: Guest
    expected: list
    magnitude: float
    played: int = 0

    def edge(self, command):
        """As an operator with sudo and a strict umask."""
        return self.guest.run(f"umask 077; phasecast-edge {command} --config {CONFIG}")

    def unit(self, key):
        return self.guest.run(f"systemctl show phasecast --value -p {key}")

    def play(self, count, series="feeder1"):
        first, self.played = self.played, self.played + count
        lines = self.guest.run(f"python3 play_in_guest.py {series} {first} {self.played}").splitlines()
        return list(map(json.loads, lines))

    def play_and_compare(self, count):
        pairs = list(zip(self.expected[self.played : self.played + count], self.play(count), strict=True))
        for here, there in pairs:
            assert here | {"points": None} == there | {"points": None}
        gap = max(np.abs(curves(here) - curves(there)).max() for here, there in pairs) / self.magnitude
        print(f"{len(pairs)} forecasts differ from this computer's by at most {gap:.1e} of the load's magnitude")
        assert gap <= CHECK_TOLERANCE


def curves(forecast):
    return np.array([[point[key] for key in ("value", "p10", "p90")] for point in forecast["points"]])


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    overlay = tmp_path_factory.mktemp("arm") / "overlay"
    home = overlay / "root"
    (python,) = IMAGE.glob("apt/archives/python3_*.deb")
    build = [sys.executable, PROJECT / "deploy/build_deb.py", "--arch", "arm64", "--out", home]
    for revision in "12":
        version = ".".join(python.name.split("_")[1].split(".")[:2])
        subprocess.run([*build, "--python", version, "--revision", revision], check=True)
    bundle = load_bundle(make_bundle(home / "auto", "auto", TRAINING_DAYS))
    make_bundle(home / "seasonal", "seasonal")
    write_history(home / "history.csv", FEEDER.part(20 * DAY, TRAINING_DAYS * DAY))
    (home / "readings.jsonl").write_text("".join(stamped(iso(t), load) + "\n" for t, load in load_readings(PLAYED)))
    shutil.copy(Path(__file__).with_name("play_in_guest.py"), home)
    expected = [each.payload for _, each in replay_history(bundle, PLAYED, "feeder1") if "points" in each.payload]
    with booted(IMAGE, overlay) as guest:
        yield Gateway(guest, expected, bundle.spec.training.magnitude)


@pytest.fixture(autouse=True)
def journal(gateway):
    yield
    said = gateway.guest.run("journalctl -q -u phasecast -o cat --cursor-file=/run/cursor | cat")
    print(said)
    assert "Traceback" not in said


def test_it_installs_with_no_network(gateway):
    assert gateway.guest.run("uname -m; ls /sys/class/net").split() == ["aarch64", "lo"]
    said = gateway.guest.run("dpkg -i phasecast_*-1+*.deb")
    assert "phasecast-edge, version" in said
    assert gateway.unit("ActiveState") == "inactive"


def test_the_steps_in_the_manual_start_it_in_its_sandbox(gateway):
    gateway.edge("install auto")
    assert "are good" in gateway.edge("check")
    gateway.guest.run("systemctl enable --now phasecast")
    status = gateway.guest.run(f"cat /proc/{gateway.unit('MainPID')}/status").splitlines()
    assert {"Seccomp:\t2", "NoNewPrivs:\t1", "CapBnd:\t0000000000000000"} <= set(status)
    assert gateway.guest.run(f"stat -c %U /proc/{gateway.unit('MainPID')}") == "phasecast"


def test_its_forecasts_match_this_computers(gateway):
    gateway.play_and_compare(3 * DAY)
    assert "gateway sub7: online" in gateway.edge("status")


def test_a_reload_adds_a_series(gateway):
    process = gateway.unit("MainPID")
    gateway.guest.run(f"""cp -r seasonal /etc/phasecast/bundles/
        printf '[[series]]\\nname = "feeder2"\\nbundle = "bundles/seasonal"\\ntopic = "scada/feeder1/p"\\n' >>{CONFIG}
        systemctl reload phasecast""")
    assert gateway.play(1, "feeder2")[0]["model"].startswith("seasonal@")
    gateway.play_and_compare(8)
    assert gateway.unit("MainPID") == process


def test_an_operators_commands_reach_the_running_service(gateway):
    assert "has taken it up" in gateway.edge("import history.csv --series feeder2")
    gateway.edge("install auto --series feeder2")
    assert gateway.play(1, "feeder2")[0]["model"].startswith("auto@")
    gateway.edge("rollback --series feeder2")
    assert gateway.play(1, "feeder2")[0]["model"].startswith("seasonal@")
    assert gateway.guest.run("find /var/lib/phasecast ! -user phasecast") == ""


def test_a_hung_daemon_is_restarted(gateway):
    assert gateway.unit("NRestarts") == "0"
    gateway.guest.run(f"""kill -STOP {gateway.unit("MainPID")}
        for _ in $(seq 60); do [ "$(systemctl show phasecast --value -p NRestarts)" = 0 ] || break; sleep 3; done""")
    assert gateway.unit("NRestarts") == "1"
    assert "Watchdog timeout" in gateway.guest.run("systemctl start phasecast; journalctl -u phasecast | cat")
    gateway.play_and_compare(DAY // 2)


def test_an_upgrade_keeps_configuration_and_state(gateway):
    # The restart also tries a host name and a systemd credential inside the sandbox.
    gateway.guest.run(f"""echo 127.0.0.1 localhost >/etc/hosts
        (umask 077; echo secret >/etc/phasecast/password)
        mkdir /etc/systemd/system/phasecast.service.d; cd "$_"
        printf '[Service]\\nLoadCredential=mqtt:/etc/phasecast/password\\n' >override.conf
        sed -i '/^host/a username = "u"\\npassword_file = "$CREDENTIALS_DIRECTORY/mqtt"' {CONFIG}
        sed -i 's/127.0.0.1/localhost/' {CONFIG}""")
    process, config = gateway.unit("MainPID"), gateway.guest.run(f"cat {CONFIG}")
    assert "Warning" not in gateway.guest.run("dpkg -i phasecast_*-2+*.deb")
    assert gateway.unit("MainPID") not in ("0", process)
    assert (gateway.guest.run(f"cat {CONFIG}"), gateway.unit("UnitFileState")) == (config, "enabled")
    gateway.play_and_compare(DAY // 2)
    gateway.edge("export --series feeder1 --out exported.csv")
    assert int(gateway.guest.run("wc -l <exported.csv")) == 1 + gateway.played


def test_removing_keeps_the_data_and_purging_leaves_nothing(gateway):
    process = gateway.unit("MainPID")
    gateway.guest.run(f"""dpkg --remove phasecast
        for path in /proc/{process} /usr/lib/phasecast /usr/bin/phasecast-edge; do test ! -e $path; done
        ls {CONFIG} /var/lib/phasecast/state.db
        dpkg --purge phasecast
        for path in /etc/phasecast /var/lib/phasecast; do test ! -e $path; done""")
