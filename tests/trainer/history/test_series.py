"""Several series in one table are never averaged, and one series with labels is never split."""

from datetime import timedelta

import numpy as np
import pytest

from phasecast_edge.errors import InputError
from tests.support.exports import FIRST, export, moments, shape

CURVE = np.round(50 + 20 * np.sin(np.arange(96) / 15), 2).tolist()
WHOLE = (FIRST, 15, CURVE)


@pytest.mark.parametrize("heading", ["Source", "_field", "Bay", ""])
@pytest.mark.parametrize("tags", [("F1.MW", "F1.KV"), ("1", "2")])
def test_tags_reported_by_exception(read, heading, tags):
    seconds = np.random.default_rng(0).integers(20, 200, (2, 60)).cumsum(axis=1).tolist()
    rows = sorted((at, tag, load) for own, tag, load in zip(seconds, tags, (5, 11), strict=True) for at in own)
    lines = [f"{moments()[0] + timedelta(seconds=at)},{tag},{load}" for at, tag, load in rows]
    text = "\n".join([f"Time,{heading},Value", *lines])
    with pytest.raises(InputError, match=f"--where {heading or 2}="):
        read(text, interval=900)
    assert set(read(text, interval=900, where=((heading or "2", tags[0]),)).load) == {5}


def test_tags_polled_in_rotation(read):
    with pytest.raises(InputError, match="--where Item=A"):
        read(export("Time,Item,Value", "{t:%F %R}:00,A,{v}\n{t:%F %R}:30,B,9", CURVE, minutes=1))


def test_stacked_blocks(read):
    first, second = export("Time,Value", loads=CURVE), export("Time,Value", "{t:%F %R}:03Z,9", CURVE)
    text = f"Tag: F1\n{first}Tag: F2\n{second}"
    with pytest.raises(InputError, match="--where Tag=F1"):
        read(text)
    assert shape(read(text, where=(("Tag", "F1"),))) == WHOLE
    with pytest.raises(InputError, match=r"stacked.*--where"):
        read(f"North\n{first}South\n{second}")


@pytest.mark.parametrize("heading", ["Tariff Name", "Direction", "Operator"])
def test_a_label_that_comes_and_goes(read, heading):
    cells = [f"{'AB'[at // 12 % 2]},{load}" for at, load in enumerate(CURVE)]
    assert shape(read(export(f"Time,{heading},MW", loads=cells))) == WHOLE


def test_whole_numbers_that_follow_the_load_are_no_tags(read):
    rows = export("Time,MW,I", loads=[f"{load},{load / 4:.0f}" for load in CURVE]).splitlines()
    assert np.isfinite(read("\n".join(row for at, row in enumerate(rows) if at % 5 != 3)).load).sum() == 77


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time,F1,Time,F2", "2026-01-01 0{i}:00,3,{t:%F %T},{v}"),
        ("F1 Time,F1,F2 Time,F2", "2026-01-01 0{i}:00,3,{t:%F %T},{v}"),
        ("Date,Time,F1,Date,Time,F2", "2026-01-01,0{i}:00,3,{t:%F,%T},{v}"),
        ("Time,Max,Time of max,F2", "{t:%F %T},3,2026-01-01 0{i}:00,{v}"),
    ],
)
def test_each_series_has_its_own_time(read, header, row):
    assert shape(read(export(header, row, CURVE[:4]), value_column="F2")) == (FIRST, 15, CURVE[:4])


def test_times_to_the_right_of_their_series_need_a_choice(read):
    with pytest.raises(InputError, match="--time-column"):
        read(export("F1,Time,F2,Time", "3,2026-01-01 0{i}:00,{v},{t:%F %T}"), value_column="F2")
