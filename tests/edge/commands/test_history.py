import gzip
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasecast_edge.commands.clean_csv import csv_lines, read_csv
from phasecast_edge.grid import iso
from phasecast_trainer.demo.feeder import simulate_feeder
from tests.support.commands import phasecast, write_history
from tests.support.processes import edge, write_config
from tests.support.timeline import STEP, T0
from tests.support.weather import with_simulated_weather


def rows(*values, step=STEP):
    return "timestamp,load\n" + "".join(f"{iso(T0 + i * step)},{value}\n" for i, value in enumerate(values))


def test_export_prints_what_clean_printed_for_import(config, tmp_path):
    clean = phasecast("clean", write_history(tmp_path / "raw.csv", with_simulated_weather(simulate_feeder(3)))).stdout
    assert edge(config, "export").stdout == "timestamp,load\n"
    assert "imported 288 slots" in edge(config, "import", "-", input=clean).stdout
    assert edge(config, "export").stdout == clean
    edge(config, "export", "--out", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == clean
    assert clean.startswith("timestamp,load,temperature,humidity\n")


@given(st.lists(st.floats(-1e9, 1e9).map(lambda value: float(f"{value:.15g}")), min_size=1, max_size=20))
def test_values_survive_the_round_trip(values):
    columns = {"load": {T0 + i * STEP: value for i, value in enumerate(values)}}
    assert read_csv(io.BytesIO("".join(csv_lines(columns)).encode()), STEP) == columns


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_windows_saved_reads_the_same(config, encoding):
    edge(config, "import", "-", input=rows(1, 2).replace("\n", "\r\n").encode(encoding))
    assert edge(config, "export").stdout == rows(1, 2)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "it is empty"),
        (gzip.compress(b"timestamp,load", mtime=0), "compressed with gzip"),
        ("Zeit;kW\n1;2\n", "the header is 'Zeit;kW', not timestamp,load"),
        (rows(), "no row with a load"),
        (rows(1, "NaN"), "line 3: the load 'NaN' is not a finite number"),
        (rows(1, "2,5"), "line 3: it has 3 cells"),
        (rows(1, 2).replace("Z", ""), "has no Z or offset"),
        (rows(1, 2, step=0), "comes twice"),
        (rows(1, 2, step=300), "does not end a slot of 15 min"),
        (rows(1, 2, 3, 4, step=3600), "its rows are 60 min apart"),
        (rows(4000, 5000), "check the unit"),
    ],
)
def test_another_kind_of_file_is_named_and_nothing_is_stored(config, content, words):
    assert words in edge(config, "import", "-", input=content, code=2).stderr
    assert not config.with_name("state").exists()


def test_a_second_import_mends_the_first_and_what_is_left_out_is_told(config):
    edge(config, "import", "-", input=rows(*[1] * 20))
    assert "Left out 1 implausible load" in edge(config, "import", "-", input=rows(*[2] * 19, 4e9)).stderr
    assert edge(config, "export").stdout == rows(*[2] * 19, 1)
    assert "Left out 4 slots that are over 90 days" in edge(config, "import", "-", input=rows(*[2] * 8644)).stderr


def test_the_series_must_be_named_where_there_are_several(tmp_path):
    config = write_config(tmp_path, [{"name": name, "bundle": "b", "topic": name} for name in "ab"])
    assert "say which series with --series: a, b" in edge(config, "export", code=2).stderr
    assert "no series is named 'c'" in edge(config, "export", "--series", "c", code=2).stderr
