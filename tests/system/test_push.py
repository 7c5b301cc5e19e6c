"""`phasecast push` and `fleet --push`, through Mosquitto to a real daemon."""

import re
import signal
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import pytest

from phasecast_trainer.demo.broker import free_port
from tests.support.brokers import PATIENCE, Cable, Listener, mosquitto
from tests.support.commands import phasecast
from tests.support.feeds import Feed
from tests.support.fleets import overview, write_feeders
from tests.support.keys import make_key
from tests.support.processes import PHASECAST, daemon, edge, logged, needs, rigged_daemon, stamped, status
from tests.support.pushes import Site

LIMITED = "allow_anonymous true\nmax_packet_size 128000\nmessage_size_limit 128000"
LARGE = 2_500_000
DIE_AFTER_SWITCHING = """
import os
from phasecast_edge.daemon.push_install import PushInstaller
PushInstaller._runs = lambda *_: os._exit(9)
"""


@pytest.fixture
def live(tmp_path):
    with mosquitto(tmp_path, settings=LIMITED) as broker, Listener(broker) as listener:
        yield Site(tmp_path, broker), listener


def model(feed, listener):
    return feed.play(listener, 1)["model"].partition("@")[0]


def retained(broker):
    """The kinds of push topic on which the broker holds a message."""
    kinds = set()

    class Noting(Listener):
        def _on_message(self, _client, _, message):
            kinds.add(message.topic.partition("/push/")[2])

    with Noting(broker, "phasecast/+/+/push/#") as listener:
        listener.catch_up()
    return kinds


def test_a_large_bundle_passes_a_small_limit_and_can_be_rolled_back(live):
    site, listener = live
    feed = Feed(site.series, days=1)
    with daemon(site.config):
        listener.until("status", state="online")
        assert model(feed, listener) == "first"
        assert site.push(site.bundle("second", LARGE)).stdout.startswith("sub7/feeder1: running: second@")
        assert status(site.config)["series"]["feeder1"]["model"].startswith("second@")
        assert model(feed, listener) == "second"
        assert retained(site.broker) == {"answer"}
        stranger = make_key(site.folder / "stranger")[0]
        assert "not in trusted_keys" in site.push(site.bundle("third"), "--key", stranger, code=1).stdout
        edge(site.config, "rollback")
        assert model(feed, listener) == "first"
        assert edge(site.config, "export").stdout == feed.csv()


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_a_gateway_gets_it_on_return_though_telemetry_has_filled_its_queue(live, protocol):
    site, listener = live
    site.configure(broker=replace(site.broker, protocol=protocol))
    with daemon(site.config):
        listener.until("status", state="online")
    for second in range(1200):
        listener.publish("p", stamped(1_772_446_500 + second, 5.0))
    late = site.push(site.bundle("second"), "--timeout", 1, code=1)
    assert "is offline" in late.stderr
    assert "no answer" in late.stdout
    assert "left with the broker" in site.push(site.bundle("third", LARGE), "--no-wait").stdout
    with daemon(site.config):
        assert listener.until("answer", state="running").payload["detail"].startswith("third@")
        edge(site.config, "rollback")
    with daemon(site.config):
        listener.until("answer", state="replaced")
    assert "first@" in edge(site.config, "check").stdout


@pytest.mark.slow
def test_a_waiting_push_outlasts_kills_and_a_cut_line(live):
    site, listener = live
    command = [*PHASECAST, *site.arguments(site.bundle("second", 4_000_000))]
    with Cable(site.broker) as cable, subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as push:
        site.configure(broker=cable.address)
        with daemon(site.config) as process:
            listener.until("answer", state="receiving")
            process.kill()
        with rigged_daemon(site.config, DIE_AFTER_SWITCHING) as process:
            assert process.wait(PATIENCE) == 9
        with Listener(site.broker) as later, daemon(site.config):
            while later.until("answer", state="receiving").retained:
                pass
            cable.cut()
            assert "running: second@" in push.communicate(timeout=PATIENCE)[0]
    assert push.returncode == 0
    edge(site.config, "rollback")
    assert "first@" in edge(site.config, "check").stdout


@pytest.mark.slow
def test_a_waiting_push_outlasts_a_broker_that_forgets_it(tmp_path):
    with mosquitto(tmp_path, port := free_port()) as broker, Listener(broker) as listener:
        site = Site(tmp_path, broker)
        push = subprocess.Popen([*PHASECAST, *site.arguments(site.bundle("second"))], stdout=subprocess.DEVNULL)
        listener.until("offer")
    with push, mosquitto(tmp_path, port), daemon(site.config):
        assert push.wait(PATIENCE) == 0


@pytest.mark.slow
def test_it_is_off_until_set_and_then_rescues_a_gateway_with_no_bundle(live):
    site, listener = live
    site.configure(accept_push=None)
    site.push(site.bundle("unwanted"), "--no-wait")
    with daemon(site.config) as process:
        listener.until("status", state="online")
        assert "accept_push is not set" in site.push(site.bundle("second"), code=1).stdout
        assert not (site.folder / "state/pushes").exists()
        listener.publish("phasecast/sub7/feeder1/push/offer", b"", retain=True)
        site.configure()
        process.send_signal(signal.SIGHUP)
        listener.until("status", accept_push=True)
        site.push(site.bundle("second"))
    site.key = make_key(site.folder / "next")[0]
    site.configure(trusted_keys=["next.pub"])
    with daemon(site.config):
        logged(site.folder, "connected", times=2)
        assert status(site.config)["series"]["feeder1"]["reasons"] == ["bad_bundle"]
        site.push(site.bundle("second"))
        assert model(Feed(site.series, days=1), listener) == "second"


@pytest.mark.slow
def test_another_unit_needs_a_new_history_and_a_slow_clock_is_no_bar(live, monkeypatch):
    site, listener = live
    feed = Feed(site.series, days=1)
    with daemon(site.config):
        listener.until("status", state="online")
        feed.play(listener, 5)
        assert "`phasecast push --new-history`" in site.push(site.bundle("second", unit="kW"), code=1).stdout
        monkeypatch.setattr(time, "time_ns", lambda: 1_000_000_000 * 10**9)
        site.push(site.bundle("second", unit="kW"), "--new-history")
        assert edge(site.config, "export").stdout == "timestamp,load\n"
        edge(site.config, "rollback", "--new-history")
        assert edge(site.config, "export").stdout == feed.csv()


@pytest.mark.slow
def test_the_manuals_access_rules_are_enough_and_a_user_outside_them_is_told(tmp_path):
    needs("mosquitto_passwd")
    page = (Path(__file__).parents[2] / "docs/push.md").read_text()
    (tmp_path / "acl").write_text(re.search(r"```\n(user .*?)```", page, re.DOTALL)[1])
    (tmp_path / "users").touch()
    (password := tmp_path / "password").write_text("word")
    for user in ("sub7", "desk", "guest"):
        subprocess.run(["mosquitto_passwd", "-b", tmp_path / "users", user, "word"], check=True)
    with mosquitto(tmp_path, settings=f"password_file {tmp_path}/users\nacl_file {tmp_path}/acl") as broker:
        site = Site(tmp_path, replace(broker, username="sub7", password_file=str(password)))
        bundle, sign_in = site.bundle("second"), ["--password-file", password, "--username"]
        with daemon(site.config):
            logged(tmp_path, "connected")
            assert "--username" in site.push(bundle, code=2).stderr
            assert "access rules" in site.push(bundle, "--no-wait", *sign_in, "guest", code=2).stderr
            site.push(bundle, *sign_in, "desk")


@pytest.mark.slow
def test_a_fleet_pushes_each_bundle_once_and_leaves_it_for_a_gateway_that_is_away(live):
    site, listener = live
    source, out = write_feeders(site.folder / "in", ["feeder1", "far"]), site.folder / "out"
    (source / "fleet.toml").write_text('[series.far]\ngateway = "sub8"\ngateway_series = "feeder1"\n')

    def pushes(code):
        address = ["--gateway", "sub7", "--port", site.broker.port, "--key", site.key, "--workers", 1]
        phasecast("fleet", source, "--out", out, "--model", "persistence", "--push", *address, code=code)
        return {one["push"]["to"]: one["push"]["outcome"] for one in overview(out).values()}

    with daemon(site.config):
        listener.until("status", state="online")
        assert pushes(code=1) == {"sub7/feeder1": "running", "sub8/feeder1": "waiting"}
        edge(site.config, "rollback")
        (far := site.folder / "far").mkdir()
        text = site.config.read_text().replace('"sub7"', '"sub8"').replace("desk.pub", "../desk.pub")
        (far / "phasecast.toml").write_text(text)
        with daemon(far / "phasecast.toml"):
            logged(far, "installed a pushed bundle")
        assert pushes(code=0) == {"sub7/feeder1": "unchanged", "sub8/feeder1": "unchanged"}
    assert "first@" in edge(site.config, "check").stdout
    edge(site.config, "install", out / "feeder1")
