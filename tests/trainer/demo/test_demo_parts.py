import sys
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from phasecast_edge.grid import iso
from phasecast_trainer.cli import cli
from phasecast_trainer.demo.feeder import START, simulate_feeder
from phasecast_trainer.demo.plan import MOST_TRAINED, plan_demo
from phasecast_trainer.demo.recording import Recording
from phasecast_trainer.history.history import History
from phasecast_trainer.live.client import Output


@pytest.mark.parametrize(("days", "trained", "shown"), [(5, 384, 96), (30, 2592, 288), (200, MOST_TRAINED, 288)])
def test_training_ends_just_before_what_is_shown(days, trained, shown):
    plan = plan_demo(simulate_feeder(days))
    assert plan.training.end + 900 == plan.shown.start
    assert (len(plan.training.load), len(plan.shown.load)) == (trained, shown)


def test_a_gap_at_the_end_is_not_what_is_shown():
    history = simulate_feeder(30)
    plan = plan_demo(replace(history, load=np.append(history.load, np.full(500, np.nan))))
    assert plan.shown.end == history.end


def test_forecasts_are_scored_against_the_slot_that_they_were_for():
    recording = Recording(History(START, 1800, np.arange(6.0), unit="MW"))
    for place in range(-1, 6):
        points = [{"value": place + step + 0.5, "p10": place + step - 1, "p90": 4} for step in (1, 2, 3)]
        recording.add(Output("x/forecast", {"origin": iso(START + 1800 * place), "quality": "good", "points": points}))
    assert not recording.add(Output("x/alert", {"origin": iso(START), "id": "earlier", "state": "confirmed"}))
    assert recording.summary() == [
        "6 forecasts: 6 good.",
        "No alerts.",
        "60 min ahead, the mean absolute error was 0.5 MW (persistence: 2), "
        "and 75% of readings lay between p10 and p90.",
    ]


def refusal(*arguments):
    result = CliRunner().invoke(cli, ["demo", *arguments])
    assert (result.exit_code, len(result.output.splitlines())) == (2, 1)
    return result.stderr


def test_without_the_broker_one_line_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "amqtt", None)
    assert "[train,demo]" in refusal()


def test_mistakes_are_refused_before_training(tmp_path):
    assert "--plot" in refusal("--plot", str(tmp_path / "missing" / "a.png"))
    assert "--plot" in refusal("--plot", "a.txt")
    assert "--speed" in refusal("--speed", "nan")
    assert "--data" in refusal("--timezone", "Europe/Amsterdam")
