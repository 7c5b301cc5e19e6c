import socket

import pytest
from click.testing import CliRunner

from phasecast_edge.core.alerts import Alert
from phasecast_trainer.cli import cli
from phasecast_trainer.demo.feeder import START
from phasecast_trainer.live.client import Output
from phasecast_trainer.live.display import describe


def test_an_alert_reads_as_one_line():
    payload = Alert("inflection", "peak", START, START + 2700, 9.3, 0.7).payload("feeder1", "raised", START)
    assert describe(Output("p/g/feeder1/alert", payload)).plain == (
        "2026-03-02 00:00Z feeder1 ALERT inflection peak raised for 2026-03-02 00:45Z, value 9.30, probability 70%"
    )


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
