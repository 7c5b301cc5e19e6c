import json

import numpy as np
import pytest

import phasecast as api
from phasecast_edge.grid import iso
from tests.support.bundles import make_bundle
from tests.support.commands import phasecast, write_history
from tests.support.fleets import outcomes
from tests.support.weather import sunny_feeder

HISTORY, RADIATION = sunny_feeder(14)
TIMES = HISTORY.times.tolist()


@pytest.fixture
def files(tmp_path):
    rows = [f"{iso(time)},{value}" for time, value in zip(TIMES, RADIATION, strict=True)]
    (tmp_path / "weather.csv").write_text("\n".join(["time,radiation", *rows]))
    return write_history(tmp_path / "load.csv", HISTORY), tmp_path / "weather.csv"


def forecasts(*words):
    messages = map(json.loads, phasecast("replay", *words).stdout.splitlines())
    return [message["payload"] for message in messages if message["topic"].endswith("/forecast")]


def test_a_forecast_sees_only_rows_issued_by_its_origin(tmp_path, files):
    (load, weather), bundle, late = files, tmp_path / "starter", 8 * 24 + 8
    write_history(load, HISTORY.part(0, late + 1))
    phasecast("starter", "--out", bundle, "--interval", "1h", "--horizon", 6)
    rows = [f"{TIMES[max(at - at % 24 - 24, 0)]},{time},{RADIATION[at]}" for at, time in enumerate(TIMES)]
    revised = [f"{TIMES[late]},{time},{900 - RADIATION[at]}" for at, time in enumerate(TIMES)]
    runs = []
    for given in (rows, rows + revised):
        weather.write_text("\n".join(["issued,time,radiation", *given]))
        runs.append(forecasts(bundle, load, "--weather-forecast", weather))
    assert runs[0][:late] == runs[1][:late]
    assert runs[0][late]["points"] != runs[1][late]["points"]


def test_what_cannot_use_them_refuses_them(tmp_path, files):
    load, weather = files
    for option in (["--holidays", "NL"], ["--weather-forecast", weather]):
        said = phasecast("train", load, "--out", tmp_path / "out", "--model", "psr-dbn", *option, code=2).stderr
        assert f"{option[0]} does not apply to psr-dbn" in said
    bundle = make_bundle(tmp_path / "bundle")
    assert "needs a bundle that is learning" in phasecast("replay", bundle, load, *option, code=2).stderr


@pytest.mark.slow
def test_training_says_that_known_weather_is_optimistic_and_its_bundle_misses_the_weather(tmp_path, files):
    (load, weather), out = files, tmp_path / "out"
    said = phasecast("train", load, "--out", out, "--weather-forecast", weather, "--holidays", "SA").stdout
    assert "taken as known. The result is optimistic" in said
    (days,) = [other for other in json.loads((out / "spec.json").read_text())["inputs"] if other["kind"] == "days"]
    assert days["holidays"]["weekend"] == [4, 5]
    bundle, history = api.load_bundle(out), api.read_history(load).part(0, 13 * 24 + 6)
    informed, blind = api.forecast(bundle, history, weather_forecast=weather), api.forecast(bundle, history)
    assert (informed["reasons"], blind["reasons"]) == ([], ["weather_forecast_missing"])
    truth = HISTORY.load[len(history.load) :][:12]
    informed, blind = (np.abs([point["value"] for point in one["points"]] - truth).mean() for one in (informed, blind))
    assert informed < blind / 2


@pytest.mark.slow
def test_a_backtest_says_so_too(tmp_path, files):
    (load, weather), report = files, tmp_path / "report.html"
    printed = phasecast("backtest", load, "--weather-forecast", weather, "--report", report, "--json").stdout
    assert any("optimistic" in remark for remark in json.loads(printed)["remarks"])
    assert "optimistic" in report.read_text()


@pytest.mark.slow
def test_a_fleet_reads_its_manifests_files_and_notices_when_they_change(tmp_path, files):
    (_, weather), out = files, tmp_path / "out"
    (tmp_path / "plant.txt").write_text("2026-06-05")
    (tmp_path / "fleet.toml").write_text('[series.load]\nweather_forecast = "weather.csv"\nholidays = ["plant.txt"]')
    found = []
    for change in ("", "", f"\n{iso(TIMES[-1] + 3600)},0"):
        weather.write_text(weather.read_text() + change)
        phasecast("fleet", tmp_path, "--out", out, "--workers", 1)
        found.append(outcomes(out))
    assert found == [{"load": "trained"}, {"load": "unchanged"}, {"load": "kept"}]
    spec = (out / "load" / "spec.json").read_text()
    assert json.loads(spec)["weather_forecast"]
    assert "2026-06-05" in spec
