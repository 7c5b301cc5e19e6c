"""The package on an emulated gateway, from installing it to purging it. `make test-arm` runs this for each $ARCH.

The tests are the steps of one life, in order. One stream of readings runs through them all, and every forecast must
be the one that an unbroken run gives on this computer. So no step may lose any state. On its second day that stream
passes the last time that 32 bits hold.
"""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import phasecast
from phasecast_edge.bundle.bundle import load_bundle
from phasecast_edge.grid import iso
from phasecast_trainer.evaluation.replay import replay_history
from phasecast_trainer.live.player import load_readings
from tests.deploy.arm_cases import feeder_from, largest_gap, write_cases
from tests.deploy.play_cores import play
from tests.support import processes
from tests.support.bundles import make_bundle
from tests.support.commands import write_history
from tests.support.guest import Guest, booted
from tests.support.weather import plain_forecast

ARCH = os.environ.get("ARCH", "arm64")
PROJECT = Path(__file__).parents[2]
IMAGE = PROJECT / "build" / ARCH
CONFIG, METRICS = "/etc/phasecast/phasecast.toml", "/run/phasecast/phasecast.prom"
TRAINING_DAYS, DAY = 28, 96
FEEDER = feeder_from("2037-12-21", TRAINING_DAYS + 5)
PLAYED = FEEDER.part(TRAINING_DAYS * DAY)
PYTHON = "PYTHONPATH=/usr/lib/phasecast python3"


@dataclass
class Gateway:
    guest: Guest
    expected: list
    cores: dict
    magnitude: float
    played: int = 0

    def edge(self, command, code=0):
        """As an operator with sudo and a strict umask."""
        return self.guest.run(f"umask 077; set +e; phasecast-edge {command} --config {CONFIG}; test $? = {code}")

    def unit(self, key):
        return self.guest.run(f"systemctl show phasecast --value -p {key}")

    def play(self, count, series="feeder1"):
        first, self.played = self.played, self.played + count
        lines = self.guest.run(f"{PYTHON} play_in_guest.py {series} {first} {self.played}").splitlines()
        return list(map(json.loads, lines))

    def play_and_compare(self, count):
        gap = largest_gap(self.expected[self.played : self.played + count], self.play(count), self.magnitude)
        print(f"{count} forecasts differ from this computer's by at most {gap:.1e} of the load's magnitude")


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    overlay = tmp_path_factory.mktemp("arm") / "overlay"
    home = overlay / "root"
    (python,) = IMAGE.glob("apt/archives/python3_*.deb")
    build = [sys.executable, PROJECT / "deploy/build_deb.py", "--arch", ARCH, "--out", home]
    for revision in "12":
        version = ".".join(python.name.split("_")[1].split(".")[:2])
        subprocess.run([*build, "--python", version, "--revision", revision], check=True)
    phasecast.train(FEEDER.part(0, TRAINING_DAYS * DAY), home / "auto")
    make_bundle(home / "seasonal", "seasonal")
    processes.phasecast("keygen", "--out", "desk", cwd=home)
    for name in ("auto", "seasonal"):
        processes.phasecast("sign", name, "--key", "desk.key", cwd=home)
    write_history(home / "history.csv", FEEDER.part(20 * DAY, TRAINING_DAYS * DAY))
    lines = [processes.stamped(iso(time), load) + "\n" for time, load in load_readings(PLAYED)]
    (home / "readings.jsonl").write_text("".join(lines))
    (home / "weather.json").write_text(plain_forecast(PLAYED.start, 7 * 24))
    for script in ("play_in_guest.py", "play_cores.py"):
        shutil.copy(Path(__file__).with_name(script), home)
    cores = {name: play(case, home / "cases") for name, case in write_cases(home / "cases").items()}
    bundle = load_bundle(home / "auto")
    expected = [each.payload for _, each in replay_history(bundle, PLAYED, "feeder1") if "points" in each.payload]
    with booted(ARCH, IMAGE, overlay) as guest:
        guest.run("date -us 2038-01-01")  # later, Debian 13's Mosquitto crashes on armhf at every connection
        yield Gateway(guest, expected, cores, bundle.spec.training.magnitude)


@pytest.fixture(autouse=True)
def journal(gateway):
    yield
    said = gateway.guest.run("journalctl -q -u phasecast -o cat --cursor-file=/run/cursor | cat")
    print(said)
    assert "Traceback" not in said
    assert "Schema error" not in said


def test_it_installs_with_no_network(gateway):
    machine = {"arm64": "aarch64", "armhf": "armv7l"}[ARCH]
    assert gateway.guest.run("uname -m; ls /sys/class/net").split() == [machine, "lo"]
    gateway.guest.run("mkdir /var/lib/phasecast; mount -t tmpfs -o mode=755 state /var/lib/phasecast")
    assert "phasecast-edge, version" in gateway.guest.run("dpkg -i phasecast_*-1+*.deb")
    assert gateway.unit("ActiveState") == "inactive"
    assert gateway.guest.run("systemctl is-enabled phasecast-weather.timer || true") == "disabled"


def test_it_holds_all_that_the_edge_imports_and_no_trainer(gateway):
    modules = "[each.name for each in pkgutil.walk_packages(edge.__path__, 'phasecast_edge.')]"
    gateway.guest.run(f'{PYTHON} -c "import pkgutil, phasecast_edge as edge; list(map(__import__, {modules}))"')
    assert gateway.guest.run("cd /usr/lib/phasecast; ls -d phasecast*/").split()[1:] == ["phasecast_edge/"]


def test_the_steps_in_the_manual_start_it_in_its_sandbox(gateway):
    gateway.guest.run(f"""install -m 600 desk.pub /etc/phasecast/
        sed -i -e 's/^# metrics_file/metrics_file/' -e '/^gateway/a trusted_keys = ["desk.pub"]' {CONFIG}""")
    assert "it is unsigned" in gateway.edge("install cases/starter", code=2)
    gateway.edge("install auto")
    assert "the service's user, phasecast, cannot read /etc/phasecast/desk.pub" in gateway.edge("check", code=2)
    gateway.guest.run("chmod g+r /etc/phasecast/desk.pub")
    said = gateway.edge("check")
    assert ("are good" in said, "Schema error" in said) == (True, False)
    gateway.guest.run("systemctl enable --now phasecast")
    status = gateway.guest.run(f"cat /proc/{gateway.unit('MainPID')}/status").splitlines()
    assert {"Seccomp:\t2", "NoNewPrivs:\t1", "CapBnd:\t0000000000000000"} <= set(status)
    assert gateway.guest.run(f"stat -c %U /proc/{gateway.unit('MainPID')}") == "phasecast"


def test_its_forecasts_match_this_computers(gateway):
    gateway.play_and_compare(3 * DAY // 2)
    assert "gateway sub7: online" in gateway.edge("status")


def test_another_user_reads_the_metrics_from_memory_and_only_the_broker_listens(gateway):
    as_nobody = "setpriv --reuid nobody --regid nogroup --clear-groups"
    assert 'phasecast_online{gateway="sub7"} 1' in gateway.guest.run(f"{as_nobody} cat {METRICS}")
    assert gateway.guest.run(f"stat -fc %T {METRICS}; {as_nobody} find /run/phasecast/*.z -readable") == "tmpfs"
    sockets = map(str.split, gateway.guest.run("cat /proc/net/{tcp,udp}*").splitlines())
    assert {int(one[1].rpartition(":")[2], 16) for one in sockets if one[3] in ("0A", "07")} == {1883}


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
    gateway.play_and_compare(DAY // 4)


def test_an_upgrade_keeps_configuration_and_state(gateway):
    # The restart also tries a host name and a systemd credential inside the sandbox.
    gateway.guest.run(f"""echo 127.0.0.1 localhost >/etc/hosts
        (umask 077; echo secret >/etc/phasecast/password)
        mkdir /etc/systemd/system/phasecast.service.d; cd "$_"
        printf '[Service]\\nLoadCredential=mqtt:/etc/phasecast/password\\n' >override.conf
        sed -i '/^host/a username = "u"\\npassword_file = "$CREDENTIALS_DIRECTORY/mqtt"' {CONFIG}
        sed -i 's/127.0.0.1/localhost/' {CONFIG}""")
    process, config = gateway.unit("MainPID"), gateway.guest.run(f"cat {CONFIG}")
    gateway.guest.run("""printf '#!/bin/sh\\nexit 101\\n' >/usr/sbin/policy-rc.d; chmod +x /usr/sbin/policy-rc.d
        dpkg -i phasecast_*-1+*.deb; rm /usr/sbin/policy-rc.d""")
    assert gateway.unit("MainPID") == process
    assert "Warning" not in gateway.guest.run("dpkg -i phasecast_*-2+*.deb")
    assert gateway.unit("MainPID") not in ("0", process)
    assert (gateway.guest.run(f"cat {CONFIG}"), gateway.unit("UnitFileState")) == (config, "enabled")
    gateway.play_and_compare(DAY // 4)
    gateway.edge("export --series feeder1 --out exported.csv")
    assert int(gateway.guest.run("wc -l <exported.csv")) == 1 + gateway.played


def test_the_weather_timer_fetches_from_a_stand_in(gateway):
    gateway.guest.run(f"""printf '[weather]\\nfile = "/var/cache/phasecast/weather.json"\\n' >>{CONFIG}
        echo PHASECAST_WEATHER_URL=http://127.0.0.1:8000/weather.json >/etc/phasecast/weather.env
        python3 -m http.server --bind 127.0.0.1 8000 >/dev/null 2>&1 &
        until (: </dev/tcp/127.0.0.1/8000) 2>/dev/null; do sleep 1; done
        systemctl enable --now phasecast-weather.timer
        systemctl start phasecast-weather || journalctl -u phasecast-weather | cat
        kill $!
        test "$(</var/cache/phasecast/weather.json)" = "$(<weather.json)"
        """)


def test_every_kind_of_bundle_forecasts_and_learns_as_on_this_computer(gateway):
    there = json.loads(gateway.guest.run(f"{PYTHON} play_cores.py cases/cases.json"))
    for name, (messages, status) in gateway.cores.items():
        gap = largest_gap(messages, there[name][0], gateway.magnitude)
        print(f"{name}: {status['counters']['forecasts']} forecasts differ by at most {gap:.1e}")
        assert there[name][1]["counters"] == status["counters"]
        assert all("model_error" not in message.get("reasons", ()) for message in messages)


def test_it_starts_when_the_machines_own_clock_is_past_2038(gateway):
    gateway.guest.run("systemctl stop mosquitto; date -us 2038-02-01; systemctl restart phasecast")
    assert "last report 2038-02-01" in gateway.edge("status", code=1)


def test_removing_keeps_the_data_and_purging_leaves_nothing(gateway):
    process = gateway.unit("MainPID")
    gateway.guest.run(f"""dpkg --remove phasecast
        test -z "$(find /etc/systemd/system -type l -name 'phasecast*')"
        test "$(systemctl is-active phasecast-weather.timer)" != active
        for path in /proc/{process} /usr/lib/phasecast /usr/bin/phasecast-edge; do test ! -e $path; done
        ls {CONFIG} /var/lib/phasecast/state.db
        dpkg --purge phasecast
        for path in /{{etc,run,var/cache}}/phasecast /var/lib/phasecast/*; do test ! -e $path; done""")
