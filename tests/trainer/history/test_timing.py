import random

import pytest

from phasecast_edge.errors import InputError
from tests.support.exports import FIRST, LOADS, PLAIN, export, moments, said, shape

BERLIN = "Europe/Berlin"


@pytest.mark.parametrize(
    "stamp",
    [
        "{t:%F %T}.000",
        "{t:%F %T} UTC",
        "{t:%F %T} +0000",
        "{t:%Y/%m/%d %H:%M}",
        "{t:%d/%m/%Y %H:%M}",
        "{t:%m/%d/%Y %I:%M:%S %p}",
        "{t:%d.%m.%y %H:%M} Uhr",
        "{t:%d.%m.%Y %H.%M}",
        "{t:%d-%b-%y %T}",
        "{t:%d%b%Y:%T}",
        '"{t:%A, %B %d, %Y %I:%M %p}"',
        "{t:%a %b %d %T %Y}",
        "14. März 2026 {t:%H:%M}",
        "2026年3月14日 {t:%H:%M}",
        "{t:%Y%m%d%H%M}",
        "{t:%Y%m%dT%H%M%SZ}",
        "{t:%Y%m%d %H%M}",
        "{t:%d-%b-%y %I.%M.%S}.000000 {t:%p}",
        "{t:%F-%H.%M.%S}.000000",
        "{t:%F %T} +0000 UTC",
        "{t:%F %T}:000",
        "{t:%a %b %d %Y %T} GMT+0000 (Coordinated Universal Time)",
        "{t:%R %d/%m/%Y}",
        "{epoch}",
        "{epoch}.0",
        "{epoch}000",
        "{epoch}000000",
        "{epoch}000000000",
    ],
)
def test_spellings_of_a_stamp(read, stamp):
    assert shape(read(export(row=stamp + ",{v}"))) == PLAIN


@pytest.mark.parametrize("digits", [4, 5, 10])
def test_spreadsheet_serials_are_local_and_rounded(read, digits):
    rows = [f"{46095 + (11.25 + at / 4) / 24:.{digits}f},{at}" for at in range(40)]
    assert shape(read("\n".join(rows), timezone=BERLIN)) == (FIRST, 15, list(range(40)))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time,Date,Load", "{t:%H:%M},{t:%F},{v}"),
        ("Date,Time,Load", "{t:%F} 00:00:00,{t:%I:%M %p},{v}"),
        ("Date,Time,Load", "{t:%Y%m%d},{t:%H%M},{v}"),
        ("Year,Month,Day,Hour,Minute,Load", "{t:%Y,%m,%d,%H,%M},{v}"),
        ("Date,Time,Load", "{t:%F} 00:00:00,1899-12-30 {t:%T},{v}"),
        ("Date,Time,Load", "{t:%F},1900-01-01 {t:%T},{v}"),
        ("Date,Duration,Time,Load", "{t:%F},00:15:00,{t:%R},{v}"),
        ("time,UTC offset,load", "{epoch},120,{v}"),
        ("time_utc,UTC offset,load", "{t:%F %T},2,{v}"),
        ("updated,time,load", "2026-04-01 0{i}:00,{t:%F %T},{v}"),
        ("meter,time,feeder7", "1234567890,{epoch},{v}"),
    ],
)
def test_time_in_several_columns(read, header, row):
    assert shape(read(export(header, row))) == PLAIN


@pytest.mark.parametrize(("header", "row"), [("time,Real time load", "{t:%F %T},{v}"), ("", "{v},{epoch}")])
def test_a_load_that_looks_like_a_serial_is_not_the_time(read, header, row):
    assert shape(read(export(header, row, [45000, 45100]))) == (FIRST, 15, [45000, 45100])


def test_time_columns_by_name(read):
    text = export("a,b,c,d", "2026-01-01,{t:%F},{t:%T},{v}")
    assert shape(read(text, time_column="b,c")) == PLAIN


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Start,End,Load", "{a:%F %R},{b:%F %R}"),
        ("Interval,Load", "{a:%F %R} - {b:%F %R}"),
        ("Interval,Load", "{a:%F %R} - {b:%R}"),
        ("Date,Interval,Load", "{a:%F},{a:%R}-{b:%R}"),
        ("Datum,von,bis,Wert", "{a:%F},{a:%R},{b:%R}"),
    ],
)
def test_a_file_with_both_ends_reads_the_same_either_way(read, header, row, stamps):
    times = moments(5, "2026-03-14T23:30Z")
    rows = [f"{row.format(a=a, b=b)},{v}" for a, b, v in zip(times, times[1:], LOADS, strict=False)]
    assert shape(read("\n".join([header, *rows]), stamps=stamps)) == ("2026-03-14T23:45:00Z", 15, LOADS)


@pytest.mark.parametrize("midnight", ["24:00", "00:00"])
def test_a_day_may_end_under_its_own_date(read, midnight):
    text = f"2026-03-14 23:30,1\n2026-03-14 23:45,2\n2026-03-14 {midnight},3\n2026-03-15 00:15,4"
    assert shape(read(text)) == ("2026-03-14T23:30:00Z", 15, [1, 2, 3, 4])


def test_start_stamps_are_hinted_at_but_never_inferred(read):
    text = export("Start time,load")
    assert shape(read(text)) == PLAIN
    assert "--stamps start" in said(read(text))
    assert shape(read(text, stamps="start")) == ("2026-03-14T10:30:00Z", 15, LOADS)
    assert shape(read(text, stamps="start", interval=1800)) == ("2026-03-14T10:30:00Z", 30, [4.5, 1.75, 6])


def test_one_date_that_reads_both_ways_is_refused(read):
    text = export(row="03/04/2026 {t:%R},{v}")
    with pytest.raises(InputError, match="--date-order dmy or --date-order mdy"):
        read(text)
    assert shape(read(text, date_order="dmy"))[0] == "2026-04-03T10:15:00Z"
    assert shape(read(text, date_order="mdy"))[0] == "2026-03-04T10:15:00Z"


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%y/%m/%d"])
def test_days_that_follow_each_other_settle_the_order(read, form):
    text = export(row=f"{{t:{form} %R}},{{v}}", first="2026-03-04T23:30Z")
    assert shape(read(text)) == ("2026-03-04T23:30:00Z", 15, LOADS)


def test_one_file_settles_the_order_for_another(read):
    history = read("03/12/2026 23:45,1", "03/13/2026 00:00,2")
    assert shape(history) == ("2026-03-12T23:45:00Z", 15, [1, 2])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("13/03/2026 10:00,1\n03/14/2026 10:00,2", {}, "does not read as"),
        ("13/03/2026 10:00,1", {"date_order": "mdy"}, "'13/03/2026' does not read as month"),
        ("2026-11-03 10:00,1\n2026-12-03 10:00,1\n13/03/2026 10:00,1", {}, "swapped"),
        (export() + "2026-03-14 25:00,1\n" * 3, {}, "cannot be read in 3 rows, first on line 6"),
        (
            "date,time,load\n2026-03-14,0:00,1\n" + "".join(f",{h % 24}:30,1\n" for h in range(30)),
            {},
            "read in 30 rows",
        ),
        (export("time,UTC offset,load", "{t:%F %T},77,{v}"), {}, "'77', which is no offset"),
        ("Date,HE,MW\n" + "".join(f"2026-11-01,{h},1\n" for h in [*range(1, 25), "2nd"]), {}, "holds '2nd'"),
        (export(), {"timezone": "Mars/Base"}, "not known"),
        (export(), {"time_column": "when"}, "no column 'when'.*'timestamp', 'load'"),
        (export(), {"time_column": "load"}, "No stamp in 'load'"),
        (export(row="{t:%F %T} IST,{v}"), {}, "'IST'.*--timezone"),
        (export(row="{t:%F},{v}", loads=range(9)), {}, "--time-column DATE,TIME"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_utc_is_assumed_aloud(read):
    assert "UTC was assumed" in said(read(export(row="{t:%F %T},{v}")))
    assert "assumed" not in said(read(export()))


@pytest.mark.parametrize(
    ("header", "row", "zone"),
    [
        ("time,load", "{t:%FT%T%z},{v}", "Asia/Kolkata"),
        ("time,load", "{t:%F %T %Z},{v}", "America/New_York"),
        ("time,Time Zone,load", "{t:%F %T,%Z},{v}", "Europe/London"),
        ("time,UTC offset,load", "{t:%F %T,%z},{v}", "America/Denver"),
        ("time,UTC Offset,load", "{t:%F %T},5.5,{v}", "Asia/Kolkata"),
        ("time,UTC Offset,load", "{t:%F %T},-240,{v}", "America/New_York"),
        ("time,UTC Offset,load", "{t:%F %T},3600,{v}", BERLIN),
        ("time,tz,load", "{t:%F %T},Europe/Berlin,{v}", BERLIN),
        ("time_utc,load", "{t:%F %T},{v}", "UTC"),
        ("Time (GMT+1),load", "{t:%F %T},{v}", "Etc/GMT-1"),
    ],
)
def test_an_offset_in_the_file_wins_over_the_option(read, header, row, zone):
    history = read(export(header, row, zone=zone), timezone="australia/sydney")
    assert shape(history) == PLAIN
    assert history.timezone == "Australia/Sydney"


def test_the_users_zone_explains_an_abbreviation(read):
    assert shape(read(export(row="{t:%F %T %Z},{v}", zone="Asia/Shanghai"), timezone="Asia/Shanghai")) == PLAIN


def day(date, clocks, loads=None):
    clocks = clocks.split()
    return [f"{date} {clock},{load}" for clock, load in zip(clocks, loads or range(1, len(clocks) + 1), strict=True)]


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("clocks", "loads"),
    [
        ("1:30 3:00 3:30", [1, 2, 3]),
        ("1:30 2:00 3:30", [1, 2, 3]),
        ("1:30 2:00 2:30 3:00 3:30", [1, 0, 0, 2, 3]),
        ("1:30 2:00 2:30 3:00 3:30", [1, 2, 0, 0, 3]),
        ("1:30 2:00 2:30 3:00 3:30", [1, 2, "", "", 3]),
    ],
)
def test_forms_of_the_skipped_hour(read, clocks, loads, direction):
    text = "\n".join(day("2026-03-29", clocks, loads)[::direction])
    assert shape(read(text, timezone=BERLIN)) == ("2026-03-29T00:30:00Z", 30, [1, 2, 3])


@pytest.mark.parametrize("clocks", ["1:00 2:00 3:00 4:00", "1:45 2:00 2:15 2:30 2:45 3:00"])
def test_a_clock_that_ignores_summer_time_is_not_shifted(read, clocks):
    with pytest.raises(InputError, match="Etc/GMT-1"):
        read("\n".join(day("2026-03-29", clocks)), timezone=BERLIN)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("clocks", "loads"),
    [
        ("1:30 2:00 2:30 2:00 2:30 3:00 3:30", None),
        ("1:30 2:00 2:30 3:00 2:30 3:00 3:30", None),
        ("1:30 2:00 2:00 2:30 2:30 3:00 3:30", [1, 2, 4, 3, 5, 6, 7]),
        ("1:30 2:00 2:30 2:30 3:00 3:00 3:30", [1, 2, 3, 5, 4, 6, 7]),
    ],
)
def test_forms_of_the_repeated_hour(read, clocks, loads, direction):
    text = "\n".join(day("2026-10-25", clocks, loads)[::direction])
    assert shape(read(text, timezone=BERLIN)) == ("2026-10-24T23:30:00Z", 30, [1, 2, 3, 4, 5, 6, 7])


def test_a_repeated_hour_that_comes_once_is_reported(read):
    history = read("\n".join(day("2026-10-25", "1:30 2:00 2:30 3:00 3:30")), timezone=BERLIN)
    assert shape(history)[2] == [1, 2, 3, None, None, 4, 5]
    assert "should come twice" in said(history)


def test_shuffled_rows_lose_only_the_repeated_hour(read):
    rows = export("", "{t:%F %T},{v}", range(96), first="2026-10-24T12:00Z", zone=BERLIN).splitlines()
    random.Random(1).shuffle(rows)
    history = read("\n".join(rows), timezone=BERLIN)
    assert shape(history)[2] == [None if 48 <= at <= 56 else at for at in range(96)]


def day_rows(headings, count, dates=("2026-03-14", "2026-03-15")):
    rows = [",".join(map(str, [date, *range(at * count, (at + 1) * count)])) for at, date in enumerate(dates)]
    return "\n".join([",".join(["Date", *headings])] * bool(headings) + rows)


@pytest.mark.parametrize("count", [24, 48, 96, 288])
@pytest.mark.parametrize("heading", ["{b:%R}", "{a:%R}-{b:%R}", "kWh {b:%R}", "{b:%H%M}", "{n}", "HE{n:02}", ""])
def test_a_row_a_day(read, count, heading):
    times = moments(count + 1, "2026-03-14T00:00Z", 1440 // count)
    headings = [heading.format(a=times[n], b=times[n + 1], n=n + 1) for n in range(count) if heading]
    assert shape(read(day_rows(headings, count))) == (f"{times[1]:%FT%TZ}", 1440 / count, list(range(2 * count)))


def test_day_rows_that_begin_at_midnight(read):
    text = day_rows([f"{hour}:00" for hour in range(24)], 24)
    assert "--stamps start" in said(read(text))
    assert shape(read(text, stamps="start"))[0] == "2026-03-14T01:00:00Z"


def test_numbered_feeders_are_not_a_day(read):
    text = export(",".join(["time", *(f"F{n}" for n in range(1, 25))]), "{t:%F %T}" + ",{v}" * 24)
    assert shape(read(text, value_column="F7")) == PLAIN


@pytest.mark.parametrize(("date", "periods", "first"), [("03-29", 46, "03-29T00:30"), ("10-25", 50, "10-24T23:30")])
def test_settlement_periods_count_through_a_clock_change(read, date, periods, first):
    rows = [f"2026-{date},{period},{period * 2}" for period in range(1, periods + 1)]
    history = read("\n".join(["Date,Settlement Period,Demand", *rows]), timezone="Europe/London")
    assert shape(history) == (f"2026-{first}:00Z", 30, list(range(2, 2 * periods + 1, 2)))


def test_hours_ending_that_follow_the_wall_clock(read):
    rows = [f"2026-11-01,{hour},{at}" for at, hour in enumerate([1, 2, *range(2, 25)])]
    history = read("\n".join(["Date,Hour,Demand", *rows]), timezone="America/Chicago")
    assert shape(history) == ("2026-11-01T06:00:00Z", 60, list(range(25)))


def test_a_windows_label_gives_way_to_the_zone_that_it_names(read):
    text = export("Time (UTC+01:00) Amsterdam,MW", "{t:%F %T},{v}", first="2026-07-01T10:15Z", zone=BERLIN)
    assert shape(read(text, timezone=BERLIN))[0] == "2026-07-01T10:15:00Z"
    assert "summer time, give its --timezone" in said(read(text))


@pytest.mark.parametrize("closing", [0, 1])
def test_a_date_only_on_each_days_first_row(read, closing):
    times = moments(72, "2026-03-14T01:00Z", 60)
    rows = [f"{t:%F}" * (at == 0 or t.hour == closing) + f",{t:%R},{at}" for at, t in enumerate(times)]
    assert shape(read("\n".join(["Date,Time,MW", *rows]))) == ("2026-03-14T01:00:00Z", 60, list(range(72)))


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize("first", [0, 1])
def test_numbered_quarters_of_an_hour(read, stamps, first):
    rows = [f"2026-03-14,{at // 4 + first},{at % 4 + 1},{at}" for at in range(96)]
    history = read("\n".join(["Date,Hour,Interval,Load", *rows]), stamps=stamps)
    assert shape(history) == ("2026-03-14T00:15:00Z", 15, list(range(96)))


@pytest.mark.parametrize(("header", "form"), [("Date,Time", "%F,%I:%M"), ("Time", "%F %I:%M"), ("Date,Hour", "%F,%I")])
def test_am_and_pm_in_their_own_column(read, header, form):
    text = export(f"{header},AM/PM,MW", f"{{t:{form},%p}},{{v}}", range(30), first="2026-03-14T00:00Z", minutes=60)
    assert shape(read(text)) == ("2026-03-14T00:00:00Z", 60, list(range(30)))


def test_day_rows_headed_by_am_and_pm(read):
    headings = [f"{hour % 12 or 12} {'AP'[hour // 12 % 2]}M" for hour in range(1, 25)]
    assert shape(read(day_rows(headings, 24))) == ("2026-03-14T01:00:00Z", 60, list(range(48)))
