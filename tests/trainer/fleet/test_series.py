"""Which series there are, what they are called, and which options they get."""

import gzip
import json
import re
from dataclasses import replace
from urllib.parse import unquote

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasecast_edge.bundle.bundle import load_bundle
from phasecast_edge.grid import iso
from phasecast_edge.topics import check_name
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.fleet.naming import safe_name
from phasecast_trainer.history import reader
from tests.support.commands import phasecast, write_history
from tests.support.fleets import bundle_bytes, outcomes, write_feeders
from tests.support.manual import code_blocks


def write_tagged(path, days_by_tag):
    rows = []
    for seed, (tag, days) in enumerate(days_by_tag.items()):
        history = simulate_feeder(days, seed=seed)
        rows += [f"{iso(time)},{tag},{value}\n" for time, value in zip(history.times, history.load, strict=True)]
    path.write_text("timestamp,tag,load\n" + "".join(sorted(rows)))
    return path


def test_a_bad_series_fails_alone_and_the_worst_come_first(tmp_path, out, fleet):
    folder = write_feeders(tmp_path / "in", ["good", "plain"], days=10)
    holed = simulate_feeder(10, seed=7)
    holed.load[100:196] = np.nan
    write_history(folder / "plain.csv", holed)
    (folder / "bad.csv").write_text("<script>alert(1)</script>\n")
    (folder / "fleet.toml").write_text('[series.good]\nmodel = "seasonal"')
    series = fleet(code=1)
    assert list(series) == ["bad", "plain", "good"]
    assert "No date was found" in series["bad"]["message"]
    assert not (out / "bad").exists()
    assert series["plain"]["quality"] == {"slots": 960, "missing": 0.1, "spikes": 0, "stuck": 0}
    page = (out / "index.html").read_text()
    assert "<script>" not in page
    assert re.findall('href="(.*?)"', page) == ["./plain/report.html", "./good/report.html"]

    options = [folder / "good.csv", "--model", "seasonal"]
    backtest = json.loads(phasecast("backtest", *options, "--json", "--report", tmp_path / "r.html").stdout)
    for figure in ("mae", "skill", "coverage"):
        assert series["good"]["accuracy"][figure] == backtest["models"][0]["overall"][figure]
    phasecast("train", *options, "--out", tmp_path / "alone")
    assert bundle_bytes(out / "good") == bundle_bytes(tmp_path / "alone")


def test_coverage_shows_a_band_that_no_longer_holds(tmp_path, fleet):
    history = simulate_feeder(5)
    history.load[-96:] += np.random.default_rng(0).normal(0, 6, 96)
    write_history(write_feeders(tmp_path / "in", []) / "wild.csv", history)
    assert fleet()["wild"]["accuracy"]["coverage"] < 0.6


def test_histories_with_no_skill_to_show_still_get_a_bundle(tmp_path, out, fleet):
    folder = write_feeders(tmp_path / "in", [])
    write_history(folder / "short.csv", simulate_feeder(3).part(0, 210))
    write_history(folder / "flat.csv", replace(simulate_feeder(4), load=np.full(384, 2.0)))
    series = fleet()
    assert (series["short"]["accuracy"], series["flat"]["accuracy"]["skill"]) == (None, None)
    assert "Untested" in series["short"]["message"]
    load_bundle(out / "short")
    fleet()
    assert set(outcomes(out).values()) == {"unchanged"}


def test_stray_files_and_the_output_are_no_series(tmp_path, fleet):
    folder = write_feeders(tmp_path / "in", ["a.1"])
    (folder / "a.1.csv.gz").write_bytes(gzip.compress((folder / "a.1.csv").read_bytes()))
    (folder / "a.1.csv").unlink()
    for name in (".DS_Store", "README", "readme.txt", "~$book.xlsx", "plan.pdf", "notes.txt"):
        (folder / name).write_text("words")
    (folder / "options.conf").write_text('[series."notes.txt"]\nskip = true', encoding="utf-8-sig")
    for outcome in ("trained", "unchanged"):
        options = ["--model", "persistence", "--manifest", folder / "options.conf", "--json"]
        printed = json.loads(phasecast("fleet", folder, "--out", folder / "out", *options).stdout)
        assert [(one["name"], one["outcome"]) for one in printed["series"]] == [("a.1", outcome)]


@given(st.text())
def test_any_label_gives_a_safe_name_that_is_its_own_name(label):
    name = safe_name(label)
    assert check_name(name, "series") == safe_name(name)


def test_tags_are_split_from_one_reading_and_named_safely(tmp_path, out, fleet, monkeypatch):
    tags = dict.fromkeys(["../up", "<b>Süd", "F1", "f1", "index.html"], 4)
    path, parsed, read_tables = write_tagged(tmp_path / "long.csv", tags), [], reader.read_tables
    monkeypatch.setattr(reader, "read_tables", lambda *given: parsed.append(1) or read_tables(*given))
    series = fleet(source=path, code=1)
    assert len(parsed) == 1
    failed = dict.fromkeys(["F1", "f1", "index.html"], "failed")
    assert outcomes(out) == failed | {"_up": "trained", "_b_Süd": "trained"}
    assert "'F1', 'f1' would share one name" in series["f1"]["message"]
    assert {path.name for path in tmp_path.iterdir()} == {"long.csv", "out"}
    links = re.findall('href="(.*?)"', (out / "index.html").read_text())
    assert [(out / unquote(link)).is_file() for link in links] == [True, True]
    phasecast("train", path, "--where", "tag=<b>Süd", "--model", "persistence", "--out", tmp_path / "alone")
    assert bundle_bytes(out / "_b_Süd") == bundle_bytes(tmp_path / "alone")

    write_tagged(path, tags | {"../up": 5})
    (tmp_path / "m.toml").write_text('series.F1.name = "big"\nseries.f1.skip = true\nseries."index.html".skip = true')
    fleet("--tag-column", "tag", "--manifest", tmp_path / "m.toml", source=path)
    assert outcomes(out) == {"_up": "kept", "_b_Süd": "unchanged", "big": "trained"}


def test_a_folder_is_not_given_to_another_series_in_a_later_run(tmp_path, out, fleet):
    folder = write_feeders(tmp_path / "in", ["a b"])
    fleet()
    before = bundle_bytes(out / "a_b")
    (folder / "a b.csv").rename(folder / "a+b.csv")
    assert "belongs to 'a b.csv'" in fleet("--replace", code=1)["a_b"]["message"]
    assert bundle_bytes(out / "a_b") == before
    (folder / "fleet.toml").write_text('series."a+b".name = "a_b"')
    assert fleet()["a_b"]["outcome"] == "unchanged"


def test_the_manual_s_manifest_changes_the_defaults(tmp_path, out, fleet):
    folder = write_feeders(tmp_path / "in", ["north", "Mill Lane 2", "notes"], days=10)
    (folder / "north.csv").write_text((folder / "north.csv").read_text().replace("load", "P_total"))
    (folder / "fleet.toml").write_text(code_blocks("fleet.md", "toml")[0])
    assert set(fleet("--unit", "kW", "--horizon", "1h")) == {"north", "mill2"}
    specs = [load_bundle(out / name).spec for name in ("north", "mill2")]
    assert [(spec.model, spec.timezone, spec.unit, spec.horizon) for spec in specs] == [
        ("persistence", "Europe/Berlin", "MW", 4),
        ("seasonal", "UTC", "kW", 4),
    ]


@pytest.mark.parametrize(
    ("manifest", "options", "words"),
    [
        ('series.north.timezon = "UTC"', [], "did you mean 'timezone'"),
        ('series.nort.unit = "MW"', [], "unknown series 'nort': did you mean 'north'"),
        ('series.north.model = "best"', [], "series.north: there is no model 'best'"),
        ('series.north.timezone = "Mars"', [], "'Mars' is not known"),
        ('series.north.name = "../x"', [], "must be 1 to 64 letters"),
        ('series.north.skip = false\nseries."north.csv".unit = "W"', [], "two tables"),
        ("series.north.skip = true", [], "there is no series"),
        ("[series", [], "not valid TOML"),
        ("", ["--horizon", "soon"], "--horizon needs"),
        ("", ["--weather"], "does not apply to persistence"),
        ("", ["--tag-column", "tag"], "is a folder"),
        ("", ["--scheduler", "tcp://127.0.0.1:1", "--workers", "2"], "drop it or --scheduler"),
    ],
)
def test_a_slip_stops_the_run_before_any_work(tmp_path, out, fleet, manifest, options, words):
    (write_feeders(tmp_path / "in", ["north"], days=1) / "fleet.toml").write_text(manifest)
    assert words in fleet(*options, code=2)
    assert not out.exists()


def test_without_dask_one_line_says_what_to_install(tmp_path, fleet, monkeypatch):
    write_feeders(tmp_path / "in", [])
    monkeypatch.setattr("phasecast_trainer.commands.fleet.find_spec", lambda _: None)
    (line,) = fleet("--scheduler", "tcp://127.0.0.1:1", code=2).splitlines()
    assert "pip install '.[cluster]'" in line
