import json

import numpy as np
import pytest
from click.testing import CliRunner

from phasecast_edge.errors import InputError
from phasecast_trainer.commands.clean import clean
from phasecast_trainer.durations import parse_duration
from tests.support.exports import export


def run(*arguments):
    return CliRunner().invoke(clean, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "export.csv"
    path.write_text(export("Zeit;Wert;Temperatur", "{t:%d.%m.%Y %R};{c}", ["0.1;9.5", ";9", "0;", "1234567.891;8"]))
    return path


def test_measured_values_go_to_stdout_and_findings_to_stderr(file):
    result = run(file, "--timezone", "Europe/Berlin", "--scale", "-3")
    assert result.stdout.splitlines() == [
        "timestamp,load,temperature",
        "2026-03-14T09:15:00Z,-0.3,9.5",
        "2026-03-14T09:45:00Z,0,",
        "2026-03-14T10:00:00Z,-3703703.673,8",
    ]
    assert "load from 'Wert'" in result.stderr
    assert "1 gap" in result.stderr


def test_cleaning_twice_changes_nothing(file):
    once = run(file).stdout
    file.write_text(once)
    assert run(file, file, "--interval", "15min").stdout == once


@pytest.mark.parametrize("option", ["--where=Name", "--interval=15", "--interval=99d", "--scale=0", "--scale=nan"])
def test_a_bad_option_is_the_users_to_mend(file, option):
    with pytest.raises(InputError, match=r"--where|--interval|--scale|15min"):
        run(file, option)


def test_durations():
    texts = ["15min", "15m", "900s", "0.25h", "1 H", "2d"]
    assert list(map(parse_duration, texts)) == [900, 900, 900, 900, 3600, 172800]
    for text in ["", "0s", "-1h", "0.5s", "1y", "1h30"]:
        with pytest.raises(InputError):
            parse_duration(text)


@pytest.mark.parametrize("kind", ["exports", "meters"])
def test_exports_in_the_shapes_of_real_ones(shared_data, kind):
    folder = shared_data / kind
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        arguments = [folder / name.partition("#")[0], *expected["options"]]
        if "refused_naming" in expected:
            with pytest.raises(InputError, match=expected["refused_naming"]):
                run(*arguments)
            continue
        rows = [line.split(",") for line in run(*arguments).stdout.splitlines()[1:]]
        load = np.array([float(row[1]) for row in rows])
        assert len(rows) == expected["readings"], name
        assert [rows[0][0], load[0]] == [expected["first"][0], pytest.approx(expected["first"][1])], name
        assert [rows[-1][0], load[-1]] == [expected["last"][0], pytest.approx(expected["last"][1])], name
        assert load.sum() == pytest.approx(expected["sum"], abs=1e-3), name
        assert load @ np.arange(1, len(load) + 1) == pytest.approx(expected["weighted"], abs=1e-2), name
