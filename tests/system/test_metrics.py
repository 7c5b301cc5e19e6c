"""The Prometheus text file, through a real node_exporter and promtool."""

import json
import os
import re
import signal
import socket
import subprocess
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

import pytest

from phasecast_edge.daemon.metrics import HELP, MetricsFile, Sample, exposition
from tests.support.brokers import Listener, mosquitto, wait_until
from tests.support.feeds import Feed
from tests.support.processes import edge, needs, rigged_daemon, status, write_config

PROJECT = Path(__file__).parents[2]
RULES = PROJECT / "deploy/phasecast.rules.yml"


@contextmanager
def node_exporter(folder):
    """A function that scrapes it."""

    def scrape():
        connection = HTTPConnection("127.0.0.1", port, timeout=30)
        with suppress(ConnectionRefusedError):
            connection.request("GET", "/metrics", headers={"Connection": "close"})
            return connection.getresponse().read().decode()

    needs("prometheus-node-exporter")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    flags = ["--collector.disable-defaults", "--collector.textfile", f"--collector.textfile.directory={folder}"]
    with subprocess.Popen(["prometheus-node-exporter", f"--web.listen-address=127.0.0.1:{port}", *flags]) as process:
        try:
            wait_until(scrape, "node_exporter")
            yield scrape
        finally:
            process.kill()


def value(scraped, name, **labels):
    assert "\nnode_textfile_scrape_error 0\n" in scraped
    lines = [line for line in scraped.split("\n") if line.startswith(f"phasecast_{name}{{")]
    found = [line for line in lines if all(f'{key}="{text}"' in line for key, text in labels.items())]
    assert len(found) <= 1
    return float(found[0].rpartition(" ")[2]) if found else None


def promtool(*arguments, **options):
    needs("promtool")
    result = subprocess.run(["promtool", *arguments], capture_output=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr


def test_node_exporter_serves_what_the_daemon_publishes(tmp_path, feeder1):
    (folder := tmp_path / "run").mkdir()
    series = feeder1 | {"overload_above": 0.1}
    with mosquitto(tmp_path) as broker, Listener(broker) as listener, node_exporter(folder) as scrape:
        config, feed = write_config(tmp_path, [series], broker, metrics_file="run/a.prom"), Feed(series, days=1)
        with rigged_daemon(config, umask=0o027):
            listener.until("status", state="online")
            forecast = feed.play(listener, 30)
            wait_until(lambda: value(scrape(), "origin_timestamp_seconds") == feed.slots[29].time, "the file")
            scraped, shown = scrape(), status(config)["series"]["feeder1"]
            promtool("check", "metrics", input=(folder / "a.prom").read_bytes())
        stopped = scrape()
    assert value(scraped, "online", gateway="sub7") == value(scraped, "series_info", model=forecast["model"]) == 1
    assert value(scraped, "forecast", series="feeder1", point="next", estimate="p90") == forecast["points"][0]["p90"]
    assert value(scraped, "forecast", point="peak", estimate="value") == forecast["peak"]["value"]
    assert value(scraped, "series_health", health=forecast["quality"]) == 1
    assert [value(scraped, "open_alerts", type=type) for type in ("overload", "reverse_flow")] == [1, 0]
    assert value(scraped, "series_events_total", event="readings") == 30
    assert value(scraped, "mean_absolute_error") == shown["accuracy"]["mae"]
    assert (value(stopped, "running"), value(stopped, "forecast")) == (0, None)
    assert [(path.name, path.stat().st_mode & 0o777) for path in folder.iterdir()] == [("a.prom", 0o644)]


@pytest.mark.slow
def test_a_file_that_cannot_be_written_is_a_fault_and_a_reload_moves_it(tmp_path, feeder1):
    with mosquitto(tmp_path) as broker, Listener(broker) as listener:
        config = write_config(tmp_path, [feeder1], broker, metrics_file="absent/a.prom")
        with rigged_daemon(config) as process:
            assert list(listener.until("status", state="online").payload["faults"]) == ["metrics_failed"]
            assert "absent/a.prom: No such file" in edge(config, "status", code=1).stdout
            for name in ("b.prom", "c.prom", None):
                write_config(tmp_path, [feeder1], broker, metrics_file=name)
                process.send_signal(signal.SIGHUP)
                wanted = [tmp_path / name] if name else []
                wait_until(lambda wanted=wanted: list(tmp_path.glob("*.prom")) == wanted, "the move")
            status(config, code=0)


def test_users_text_stays_text(tmp_path):
    units = ['M"W', "M\\", "M\\n", 'W"} 1\nphasecast_running{gateway="x"} 0', "a\rb", "\0", "µW \u2028", ""]
    samples = [Sample("forecast", {"unit": unit}, number) for number, unit in enumerate([*units, "\ud800"])]
    (tmp_path / "a.prom").write_bytes(exposition("sub7", samples))
    with node_exporter(tmp_path) as scrape:
        scraped = scrape()
    found = re.findall(r'\nphasecast_forecast{gateway="sub7",unit=(".*")} (\d)', scraped)
    assert {int(number): json.loads(text, strict=False) for text, number in found} == dict(enumerate([*units, "?"]))
    assert value(scraped, "running") is None


def test_a_write_that_fails_half_way_leaves_the_last_file_whole(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    file, details = MetricsFile(tmp_path / "a.prom"), {"faults": {}, "counters": {}, "series": {}}
    assert file.write("sub7", "online", details) == {}
    before = file.path.read_bytes()
    monkeypatch.setattr(os, "fchmod", fail)
    assert "No space left" in file.write("sub7", "connecting", details)["metrics_failed"]
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == {file.path: before}


def test_the_example_rules_fire_when_they_should():
    promtool("check", "rules", RULES)
    promtool("test", "rules", PROJECT / "tests/deploy/rules_test.yml")


def test_the_rules_and_the_manual_name_the_metrics_that_there_are():
    assert set(re.findall(r"phasecast_(\w+)", RULES.read_text())) <= HELP.keys()
    assert set(re.findall(r"`phasecast_(\w+)`", (PROJECT / "docs/prometheus.md").read_text())) == HELP.keys()
