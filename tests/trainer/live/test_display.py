import json
import socket

import pytest
from click.testing import CliRunner

from phasecast_edge.core.alerts import Alert
from phasecast_trainer.cli import cli
from phasecast_trainer.commands.watch import _alerts
from phasecast_trainer.demo.feeder import START
from phasecast_trainer.live.client import Output
from phasecast_trainer.live.display import Zones, describe
from tests.support.manual import code_blocks


def test_an_alert_reads_as_one_line():
    payload = Alert("inflection", "peak", START, START + 2700, 9.3, 0.7).payload("feeder1", "raised", START)
    assert describe(Output("p/g/feeder1/alert", payload)).plain == (
        "2026-03-02 00:00Z feeder1 ALERT inflection peak raised for 2026-03-02 00:45Z, value 9.30, probability 70%"
    )


def test_a_series_is_shown_in_the_zone_that_its_forecasts_name():
    forecast = Output("p/g/feeder1/forecast", json.loads(code_blocks("mqtt.md", "json")[0]))
    forecast.payload["points"].append(forecast.payload["peak"])
    cleared, zones = json.loads(code_blocks("alerts.md", "json")[0]), Zones()
    raised = {key: cleared[key] for key in cleared.keys() - {"outcome"}} | {"state": "raised"}
    outputs = [
        forecast,
        *(Output("p/g/feeder1/alert", one) for one in (raised, cleared)),
        Output("p/g/f2/alert", cleared),
    ]
    lines = [describe(output, zones.of(output)).plain for output in map(zones.note, outputs)]
    assert (
        lines[0] == "2026-03-02 11:15 CET feeder1 11:30  4.12 (3.90 to 4.40), peak 14:00  5.30 (4.90 to 5.90) MW good"
    )
    assert lines[1].endswith(
        "raised limit 12.5 MW at risk from 2026-03-02 18:15 CET until 2026-03-02 19:00 CET or later, "
        "worst expected 12.70 at 18:45, probability 62%"
    )
    assert lines[2].endswith("cleared limit 12.5 MW passed for 75 min, worst 13.10 at 19:15")
    assert lines[3].startswith("2026-03-02 19:30Z")


def test_alerts_alone_start_with_the_open_ones_and_repeat_none():
    old, new = ({"id": name, "state": "raised"} for name in "ab")
    status = {"series": {"f1": {"open_alerts": [old]}, "f2": {"open_alerts": [new]}}}
    heard = [Output("p/g/status", status, True), Output("p/h/status", {}, True), Output("p/g/f1/forecast", {})]
    alerts = [Output("p/g/f1/alert", old), Output("p/g/f1/alert", new)]
    assert list(_alerts(iter([*heard, *alerts, heard[0]]), "f1")) == alerts


def test_a_payload_stays_text():
    line = describe(Output("p/g/status", {"gateway": "[red]\x1b[2J\n", "state": "online"}))
    assert line.plain == "gateway [red]?[2J? online"


@pytest.mark.parametrize("payload", [{}, {"points": []}, {"points": [3]}, {"points": [{"value": None}]}])
def test_a_foreign_payload_is_shown_as_such(payload):
    assert "unrecognised" in describe(Output("p/g/s/forecast", payload)).plain


def test_watching_a_port_with_no_broker_says_so():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        result = CliRunner().invoke(cli, ["watch", "--port", str(closed.getsockname()[1])])
    assert result.exit_code == 2
    assert "Check --host and --port" in result.stderr
