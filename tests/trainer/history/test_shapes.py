"""Replies, headers, headings and tables of days, as portals and loggers write them."""

import json
from datetime import datetime, timedelta

import pytest

from phasecast_edge.errors import InputError
from tests.support.exports import FIRST, LOADS, PLAIN, export, moments, said, shape

TIMES = [f"{moment:%FT%TZ}" for moment in moments()]
ROWS = [{"time": time, "p": load} for time, load in zip(TIMES, LOADS, strict=True)]
PAIRS = [list(row.values()) for row in ROWS]
CURVE = [at * 7 % 11 + 0.5 for at in range(300)]


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize(
    "reply",
    [
        {"links": [{"next": None}], "data": ROWS, "meta": {"total": 4, "from": TIMES[0]}},
        {"generated": TIMES[0], "count": 4, "response": {"status": "ok", "results": ROWS}},
        [{"generated": TIMES[0], "count": 4, "results": ROWS}],
        [ROWS],
        [{"page": 1, "rows": ROWS[:2]}, {"page": 2, "rows": ROWS[2:]}],
        {"latitude": 52.1, "quarters": {"time": TIMES, "load": LOADS}},
        {"series": [{"name": "feeder", "columns": ["time", "load"], "values": PAIRS}]},
        [
            {
                "target": "feeder",
                "datapoints": [[v, t.timestamp() * 1000] for t, v in zip(moments(), LOADS, strict=True)],
            }
        ],
        {"result": dict(PAIRS)},
    ],
)
def test_rows_wrapped_in_a_reply(read, reply, indent):
    assert shape(read(json.dumps(reply, indent=indent))) == PLAIN


def test_pages_of_a_reply_on_a_line_each(read):
    assert shape(read("\n".join(json.dumps({"data": page}) for page in (ROWS[:2], ROWS[2:])))) == PLAIN


def test_a_reply_with_several_sets_of_rows(read):
    text = json.dumps({"unit": "kW", "import": ROWS, "export": [row | {"p": 1} for row in ROWS]})
    with pytest.raises(InputError, match="--where series=import"):
        read(text)
    history = read(text, where=(("series", "import"),))
    assert (shape(history), history.unit) == (PLAIN, "kW")


@pytest.mark.parametrize("padding", ["", ";;;"])
@pytest.mark.parametrize("meter", ["Meter;Start date;End date;Kind;Step\n0042;", "Start date;End date;Kind;Step\n"])
def test_facts_above_the_header(read, padding, meter):
    facts = f"{meter}13/03/2026;15/03/2026;Load;15\n"
    assert (
        shape(read(facts + export(f"Horodate;Valeur{padding}", "{t:%FT%TZ};{v}" + padding), value_column="Valeur"))
        == PLAIN
    )


@pytest.mark.parametrize(
    ("header", "name"),
    [
        (",Box,Box\n,77,77\n,Hz,Total\n,Analog,Analog\nDD.MM.YYYY,[Hz],[kW]".replace(",Hz,", ",Grid,"), "Total"),
        (",Box,Box\nTime,Grid,Total\n,Hz,kW\n,Avg,Avg", "Total"),
        (",North,South\nTime,Power,Power\n,kW,kW", "South Power"),
        (",North,South\nTime,kW,kW", "South"),
    ],
)
def test_stacked_headers(read, header, name):
    history = read(export(header, "{t:%F %T},50,{v}"), value_column=name)
    assert (shape(history), history.unit) == (PLAIN, "kW")


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("Energy Wh (A)", "Wh"),
        ("Current (A)", "A"),
        ("Usage (kilowatt-hours)", "kWh"),
        ("Load in Megawatts", "MW"),
        ("Load (1000 kW)", "1000 kW"),
        ("実績(万kW)", "万kW"),
        ("実績(万kW)".encode("shift_jis").decode("cp1252", "replace"), ""),
    ],
)
def test_units_in_headings(read, heading, unit):
    assert read(export(f"time,{heading}")).unit == unit


def test_thousands_in_quotes(read):
    loads = [5035 + at * 37 % 100 for at in range(12)]
    assert shape(read(export(row='{t:%F %T},"{v:,}"', loads=loads)))[2] == loads
    assert shape(read(export(row='{t:%F %T},"{v:,}"', loads=[987, 1012])))[2] == [987, 1012]
    with pytest.raises(InputError, match="--decimal"):
        read(export(row='{t:%d.%m.%Y %T},"{v:,}"', loads=loads))


def days(a_day, first="2026-03-14"):
    """The start and end of each period of a day."""
    step = timedelta(days=1) / a_day
    return [
        (datetime.fromisoformat(first) + at * step, datetime.fromisoformat(first) + (at + 1) * step)
        for at in range(a_day)
    ]


@pytest.mark.parametrize("a_day", [24, 96])
@pytest.mark.parametrize(
    "spelling",
    [
        *("{b:%Hh%M}", "{b:%H.%M}", "{b:%H_%M}", "{b:%H-%M}", "T{b:%H%M}", "kWh_{b:%H%M}", "{b:%H%M%S}", "{b:%I:%M%p}"),
        *(
            "{a:%H%M}-{b:%H%M}",
            "{a:%H.%M} - {b:%H.%M}",
            "{a:%R} to {b:%R}",
            "{b:%I.%M %p}",
            "{b:%R} Uhr",
            "{minutes} min",
        ),
        *("{hours:g}", "{fraction:.6f}", "{a:%I:%M %p} - {b:%I:%M %p}", "{a:%R}\u2013{b:%R}", "L1 {b:%R}"),
    ],
)
def test_a_row_a_day_under_any_spelling_of_its_times(read, spelling, a_day):
    headings = [
        spelling.format(a=a, b=b, minutes=n * 1440 // a_day, hours=n * 24 / a_day, fraction=n / a_day)
        for n, (a, b) in enumerate(days(a_day), 1)
    ]
    lines = [["Date", *headings], ["2026-03-14", *CURVE[:a_day]], ["2026-03-15", *CURVE[a_day : 2 * a_day]]]
    history = read("\n".join(",".join(map(str, line)) for line in lines))
    assert shape(history) == (f"{days(a_day)[0][1]:%FT%TZ}", 1440 / a_day, CURVE[: 2 * a_day])


@pytest.mark.parametrize(
    ("corner", "time"),
    [("Time", "{b:%R}"), ("", "{a:%R}-{b:%R}"), ("kW", "{n}"), ("Period", "P{n}"), ("From;To", "{a:%R};{b:%R}")],
)
def test_a_column_a_day(read, corner, time):
    lines = [f"{time.format(a=a, b=b, n=at + 1)};{CURVE[at]};{CURVE[48 + at]};0" for at, (a, b) in enumerate(days(48))]
    text = "\n".join(["Load profile", f"{corner};14.03.2026;15.03.2026;Mean", *lines, "Total;1;2;3"])
    assert shape(read(text)) == ("2026-03-14T00:30:00Z", 30, CURVE[:96])


def test_a_column_a_day_with_a_long_day(read):
    lines = [f"{at + 1},{CURVE[at] if at < 24 else ''},{CURVE[24 + at]}" for at in range(25)]
    history = read("\n".join(["Hour,2026-10-24,2026-10-25", *lines]), timezone="Europe/Berlin")
    assert shape(history) == ("2026-10-23T23:00:00Z", 60, CURVE[:49])


JULY = "2026-07-14T10:15:00Z"


@pytest.mark.parametrize(
    ("heading", "clock", "asked"),
    [
        ("Time (MST)", "Etc/GMT+7", None),
        ("time_aest", "Etc/GMT-10", None),
        ("Time (EDT)", "America/New_York", "Europe/Berlin"),
        ("Time (CET)", "Europe/Berlin", "Europe/Berlin"),
        ("Time (CET/CEST)", "Europe/Berlin", None),
        ("Time (PT)", "America/Los_Angeles", None),
        ("Time [Asia/Tokyo]", "Asia/Tokyo", None),
        ("Time (CST)", "Asia/Shanghai", "Asia/Shanghai"),
        ("Time West", "UTC", None),
    ],
)
def test_a_zone_in_the_heading(read, heading, clock, asked):
    assert shape(read(export(f"{heading},load", "{t:%F %T},{v}", first=JULY, zone=clock), timezone=asked)) == (
        JULY,
        15,
        LOADS,
    )


def test_the_stamps_show_whether_a_headings_clock_changes(read):
    spring = {"loads": CURVE[:30], "first": "2026-03-08T04:00Z"}
    fixed, changing = (
        export("Time (EST),load", "{t:%F %T},{v}", zone=z, **spring) for z in ("Etc/GMT+5", "America/New_York")
    )
    assert shape(read(fixed, timezone="America/New_York")) == shape(read(changing, timezone="America/New_York"))
    for text in (changing, fixed.replace("EST", "CST")):
        with pytest.raises(InputError, match="--timezone"):
            read(text)


@pytest.mark.parametrize(
    ("first", "second"), [("02:00", "02:00 DST"), ("02:00", "02:00*"), ("2A:00", "2B:00"), ("02:00 A", "02:00 B")]
)
@pytest.mark.parametrize("gap", [" ", ","])
def test_a_marked_repeated_hour(read, first, second, gap):
    text = "".join(
        f"2026-10-25{gap}{clock},{load}\n" for clock, load in zip(("01:00", first, second, "03:00"), LOADS, strict=True)
    )
    assert shape(read(text, timezone="Europe/Berlin")) == ("2026-10-24T23:00:00Z", 60, LOADS)


@pytest.mark.parametrize("minutes", [15, 30, 60])
@pytest.mark.parametrize("stamps", ["start", "end"])
def test_a_repeated_hour_sorted_by_its_start(read, minutes, stamps):
    times = moments(20, "2026-10-24T22:00Z", minutes, "Europe/Berlin")
    lines = [f"{a:%F %R},{b:%F %R},{load}" for a, b, load in zip(times, times[1:], CURVE, strict=False)]
    text = "\n".join(["from,until,load", *sorted(lines, key=lambda line: line[:16])])
    assert shape(read(text, timezone="Europe/Berlin", stamps=stamps))[2] == CURVE[:19]


@pytest.mark.parametrize("heading", ["publishTime", "Issue date", "RunTime"])
def test_a_publishing_time_beside_the_readings(read, heading):
    history = read(export(f"{heading},Time,load", "2026-03-15T0{i}:1{i}:42Z,{t:%FT%TZ},{v}"))
    assert shape(history) == (FIRST, 15, LOADS)
    assert "Time is from 'Time'" in said(history)
