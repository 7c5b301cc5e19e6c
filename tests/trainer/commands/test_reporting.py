"""`analyze` and `backtest` as a user runs them."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support.commands import phasecast, write_history

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

HISTORY = simulate_feeder(7)


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def file_of(folder, load=HISTORY.load, name="<b>$x$.csv"):
    return write_history(folder / name, replace(HISTORY, load=load))


def strictly(text):
    return json.loads(text, parse_constant=pytest.fail)


def pictures_in(path):
    """Checks on the way that the page needs nothing outside itself, and shows the file's name as text."""
    html, pictures = re.subn(r'src="data:image/png;base64,[^"]+"', "", path.read_text())
    assert not re.search(r"src=|href=|url\(|@import|<script|chaos|chaotic(?!-rbf)", html)
    assert "&lt;b&gt;$x$.csv" in html
    return pictures


def test_analyze_prints_a_verdict_and_writes_its_report(tmp_path):
    result = phasecast("analyze", file_of(tmp_path))
    assert all(word in result.stdout for word in ("C-C", "Cao", "Rosenstein", "Wolf", "nonlinear"))
    assert "phasecast-analysis.html" in result.stderr
    assert pictures_in(tmp_path / "phasecast-analysis.html") == 6


def test_analyze_says_that_a_constant_load_has_nothing_to_find(tmp_path):
    document = strictly(phasecast("analyze", file_of(tmp_path, np.full(300, 5.0)), "--json", "--sharp-degree").stdout)
    assert (document["series"], document["nonlinear"]) == ("sharp_degree", None)
    assert "constant" in document["verdict"][0]


def test_analyze_says_how_much_history_it_needs(tmp_path):
    assert "at least 2 days" in phasecast("analyze", file_of(tmp_path, HISTORY.load[:100]), code=2).stderr


def test_backtest_gives_strict_json_for_the_models_that_train(tmp_path):
    path = file_of(tmp_path, HISTORY.load - HISTORY.load.mean())
    models = ["--model", "persistence, seasonal", "--model", "chaotic-rbf", "--model", "seasonal", "--delay", 4000]
    result = phasecast("backtest", path, *models, "--test", "2d", "--horizon", "1h", "--json", "--report", "r.html")
    document = strictly(result.stdout)
    assert sorted(model["model"] for model in document["models"]) == ["persistence", "seasonal"]
    assert "--delay" in document["failures"]["chaotic-rbf"]
    assert document["origins"] == 2 * 96 - 3
    for model in document["models"]:
        assert [step["points"] for step in model["steps"]] == [document["origins"]] * 4
        assert model["overall"]["mape"] is None
    assert any("withheld" in remark for remark in document["remarks"])
    assert pictures_in(tmp_path / "r.html") == 4


def test_backtest_names_no_winner_on_a_constant_load(tmp_path):
    result = phasecast("backtest", file_of(tmp_path, np.full(400, 5.0)), "--model", "seasonal", "--unit", r"$\x$")
    assert r"Errors over all steps ($\x$)" in result.stdout
    assert "cannot be told apart" in result.stdout
    assert pictures_in(tmp_path / "phasecast-backtest.html") == 3


def test_backtest_lists_the_models_for_an_unknown_one(tmp_path):
    assert "psr-dbn" in phasecast("backtest", file_of(tmp_path), "--model", "seasonal,arima", code=2).stderr


@pytest.mark.parametrize("command", ["analyze", "backtest"])
@pytest.mark.parametrize("report", ["missing/a.html", "data.csv", "export.html", ".", "x" * 300 + ".html"])
def test_a_bad_report_path_is_refused_before_the_history_is_read(tmp_path, command, report):
    path = tmp_path / "export.html"
    path.write_text("no history")
    assert "--report" in phasecast(command, path, "--report", report, code=2).stderr
    assert path.read_text() == "no history"
