"""Whatever is written comes back, and whatever is broken is refused in words."""

import contextlib
import gzip
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from phasecast_edge.errors import InputError
from tests.support.exports import export, moments

CHANGES = [
    ("Europe/Berlin", "2026-03-29T01:00Z"),
    ("Europe/Dublin", "2026-10-25T01:00Z"),
    ("America/New_York", "2026-03-08T07:00Z"),
    ("America/New_York", "2026-11-01T06:00Z"),
    ("America/Santiago", "2026-04-05T03:00Z"),
    ("America/Santiago", "2026-09-06T04:00Z"),
    ("America/Havana", "2026-11-01T05:00Z"),
    ("Australia/Lord_Howe", "2026-04-04T15:00Z"),
    ("Pacific/Auckland", "2026-09-26T14:00Z"),
]


@settings(max_examples=150)
@given(st.sampled_from(CHANGES), st.sampled_from([5, 15, 30, 60]), st.booleans(), st.booleans(), st.integers(3, 14))
def test_local_time_comes_back_across_any_change(read, change, minutes, offset_of_start, newest_first, hours):
    zone, moment = change
    minutes = min(minutes, 30) if "Howe" in zone else minutes
    first = datetime.fromisoformat(moment) - timedelta(hours=hours)
    times = moments(2 * hours * 60 // minutes, first.isoformat(), minutes)
    back = timedelta(minutes=minutes * offset_of_start)
    rows = [f"{t + (t - back).astimezone(ZoneInfo(zone)).utcoffset():%F %R},{at + 1}" for at, t in enumerate(times)]
    history = read("\n".join(rows[:: -1 if newest_first else 1]), timezone=zone)
    assert history.times.tolist() == [t.timestamp() for t in times]
    assert history.load.tolist() == list(range(1, len(times) + 1))


@settings(max_examples=100)
@given(
    loads=st.lists(st.integers(-9_000_000, 9_000_000).map(lambda cents: cents / 100), min_size=2, max_size=20),
    first=st.dates(datetime(1990, 1, 1, tzinfo=UTC).date(), datetime(2060, 1, 1, tzinfo=UTC).date()),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ",")]),
    form=st.sampled_from(["%F %T", "%d.%m.%Y %R", "%d %b %Y %I:%M %p", "%Y%m%d%H%M%S"]),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    header=st.booleans(),
)
def test_any_dialect_comes_back(read, loads, first, separator, marks, form, encoding, header):
    times = moments(len(loads), f"{first}T22:00Z")
    cells = [f"{load:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]}) for load in loads]
    rows = [f'{t:{form}}{separator}"{cell}"' for t, cell in zip(times, cells, strict=True)]
    history = read("\r\n".join([f"Zeit{separator}Zähler"] * header + rows).encode(encoding))
    assert history.start == times[0].timestamp()
    kept = ~np.isnan(history.load)
    assert history.load[kept].tolist() == loads or "code for 'no value'" in " ".join(history.notes)


SEEDS = [
    export("time,load,temp,quality", "{t:%F %T},{v},9,Good").encode(),
    export("", "{t:%d.%m.%Y;%H:%M};{c}").encode(),
    export("Date,Hour,Load", "{t:%F},{i},{v}").encode(),
    export("", '{{"ts": {epoch}, "v": {v}}}').encode(),
    gzip.compress(export().encode(), mtime=0),
]
JUNK = st.binary(max_size=3) | st.sampled_from([b'"', b"\n", b",", b";", b"9999", b"-", b"e99", b" ", "²".encode()])


@settings(max_examples=300)
@given(st.sampled_from(SEEDS), st.lists(st.tuples(st.integers(0, 160), st.integers(0, 6), JUNK), max_size=4))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, content, edits):
    for place, length, junk in edits:
        content = content[:place] + junk + content[place + length :]
    with contextlib.suppress(InputError):
        history = read(content, timezone="Europe/Berlin", interval=900)
        assert history.start % 900 == 0
        assert np.isfinite(history.load[[0, -1]]).all()
        assert not np.isinf(history.load).any()
