"""`analyze` and `backtest` as a user runs them."""

import csv
import json
import re
from dataclasses import replace

import numpy as np
import pytest

from phasecast_edge.grid import iso
from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support.bundles import loaded_bundle, make_bundle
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
    places = [result.stdout.index(word) for word in ("Daily profile", "Duration curve", "reverse flow", "Phase space")]
    assert places == sorted(places)
    assert pictures_in(tmp_path / "phasecast-analysis.html") == 9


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
    assert pictures_in(tmp_path / "r.html") == 8


def test_backtest_names_no_winner_on_a_constant_load(tmp_path):
    result = phasecast("backtest", file_of(tmp_path, np.full(400, 5.0)), "--model", "seasonal", "--unit", r"$\x$")
    assert r"Errors over all steps ($\x$)" in result.stdout
    assert "cannot be told apart" in result.stdout
    assert pictures_in(tmp_path / "phasecast-backtest.html") == 7


def test_backtest_scores_a_bundle_on_what_it_has_not_seen_and_writes_its_forecasts(tmp_path):
    bundle, history = make_bundle(tmp_path / "bundle"), simulate_feeder(16)
    path, limits = write_history(tmp_path / "later.csv", history), ["--overload-above", 6, "--reverse-flow-below", -500]
    options = ["--bundle", bundle, "--timezone", "Asia/Tokyo", "--forecasts", "out.csv", "--json", *limits]
    document = strictly(phasecast("backtest", path, *options).stdout)
    (model,), rows = document["models"], list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    errors = np.array([float(row["value"]) - float(row["actual"]) for row in rows])
    assert (document["test"]["start"], model["model"]) == (iso(history.times[14 * 96]), loaded_bundle().spec.label)
    assert (rows[1]["origin"], rows[1]["time"]) == (iso(history.times[14 * 96 - 1]), iso(history.times[14 * 96 + 1]))
    assert (model["overall"]["points"], model["bias"]) == (len(rows), pytest.approx(errors.mean()))
    assert model["share_of_peak"] == pytest.approx(np.abs(errors).mean() / history.load[14 * 96 :].max(), rel=1e-3)
    assert model["limits"]["overload"]["passages"] == 2
    assert any("reverse_flow_below = -500 is out of reach" in remark for remark in document["remarks"])
    assert " JST" in (tmp_path / "phasecast-backtest.html").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--horizon", "6", "--model", "seasonal"], "--horizon cannot be given"),
        (["--seed", "1"], "--seed cannot be given"),
        (["--interval", "1h"], "works at 15 min"),
        (["--forecasts", "h.csv"], "one of the files to read"),
        (["--forecasts", "h.html"], "must end in .csv"),
        (["--overload-above", "nan"], "must be finite"),
    ],
)
def test_backtest_refuses_what_it_would_ignore_or_destroy(tmp_path, options, message):
    arguments = [file_of(tmp_path, name="h.csv"), "--bundle", make_bundle(tmp_path / "bundle"), *options]
    assert message in phasecast("backtest", *arguments, code=2).stderr


def test_backtest_lists_the_models_for_an_unknown_one(tmp_path):
    assert "psr-dbn" in phasecast("backtest", file_of(tmp_path), "--model", "seasonal,arima", code=2).stderr


@pytest.mark.parametrize("command", ["analyze", "backtest"])
@pytest.mark.parametrize("report", ["missing/a.html", "data.csv", "export.html", ".", "x" * 300 + ".html"])
def test_a_bad_report_path_is_refused_before_the_history_is_read(tmp_path, command, report):
    path = tmp_path / "export.html"
    path.write_text("no history")
    assert "--report" in phasecast(command, path, "--report", report, code=2).stderr
    assert path.read_text() == "no history"
