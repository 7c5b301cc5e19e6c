import pytest

from phasecast_edge.errors import InputError
from tests.support.exports import LOADS, PLAIN, export, said, shape


def column(cells, separator=";"):
    return export(f"time{separator}load", "{t:%F %T}" + separator + '"{v}"', cells)


@pytest.mark.parametrize(
    ("cells", "loads"),
    [
        (["1.234,5", "1.234", "987"], [1234.5, 1234, 987]),
        (["1,234.5", "1,234", "12,34,567"], [1234.5, 1234, 1234567]),
        (["1 234,5", "1\u00a0234", "1'234"], [1234.5, 1234, 1234]),
        (["0.123", "1.234"], [0.123, 1.234]),
        (["1,234", "2,345"], [1.234, 2.345]),
        (["\u22121.5", "1.5-", "(1.5)", "+1.5", "1.5E+03", ".5"], [-1.5, -1.5, -1.5, 1.5, 1500, 0.5]),
        (["1.185E+03", "\uff11\uff12"], [1185, 12]),
        (["4.5 kW", "5kW"], [4.5, 5]),
        ([1, "true", "NaN", "inf", "1e999", "3.4e38", "Bad", "n/a", "-", "1_0", "1.2.3", 2], [1, *[None] * 10, 2]),
        ([5, -9999, 6, 65535, 7, "-999.9", 8], [5, None, 6, None, 7, None, 8]),
        ([950, 999, 1020], [950, 999, 1020]),
        ([0, 999, 999, 0, 999, -9999, 0], [0, 999, 999, 0, 999, None, 0]),
        (["", 0, -2, ""], [0, -2]),
    ],
)
def test_numbers(read, cells, loads):
    assert shape(read(column(cells)))[2] == loads


@pytest.mark.parametrize(
    ("cells", "separator"),
    [(["1.234", "2.345"], ";"), (["1,234", "2,345"], ","), (["987", "1,012"], ";"), (["987", "1.012"], "\t")],
)
def test_a_doubtful_mark_needs_the_option(read, cells, separator):
    text = column(cells, separator)
    with pytest.raises(InputError, match="--decimal"):
        read(text)
    last = [read(text, decimal=mark).load[-1] for mark in ".,"]
    assert max(last) == pytest.approx(1000 * min(last))


def test_another_column_settles_the_mark(read):
    assert shape(read(export("time;load;volts", "{t:%F %T};{v};10,5", ["1.234", "2.345"])))[2] == [1234, 2345]


def test_mixed_marks_are_refused(read):
    with pytest.raises(InputError, match="mixes decimal marks"):
        read(column(["1.5", "2.5", "3,5", "4,5"]))


def test_what_is_left_out_is_counted(read):
    notes = said(read(column([1, "true", "true", -9999, 2])))
    assert "2 load cells with no number: 'true'" in notes
    assert "1 load cell with a code for 'no value': '-9999'" in notes


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("PRICE,TOTALDEMAND", "3{i},{v}"),
        ("MVAr,MW", "3{i},{v}"),
        ("Load forecast,Load", "3{i},{v}"),
        ("Meter,Feeder 7", "4711,{v}"),
        ("Status,Feeder 7", "0,{v}"),
        ("Read Type,Read Value", "Import,{v}"),
        ("Current Demand (MW),Capacity (MW)", "{v},120"),
        ("Feeder 12,Rating MW", "{v},120"),
        ("TX1,Tap Value", "{v},6"),
        ("Wind MW,Load MW", "3{i},{v}"),
        ("RH Feeder MW", "{v}"),
        ("15 min kW,Max kW", "{v},3{i}"),
        ("MW,MW Quality", "{v},192"),
    ],
)
def test_the_load_is_found(read, header, cells):
    assert shape(read(export(f"time,{header}", "{t:%F %T}," + cells))) == PLAIN


@pytest.mark.parametrize(
    "header",
    [
        "North,South",
        "Import kWh,Export kWh",
        "load,load",
        "Aux MW,Wind Farm Feeder MW",
        "Feeder 2 MW,Feeder PV MW",
        "Belmont MW,Good Hope MW",
        "Belmont,Good Hope",
        "Load %,Net Flow",
        "Max Demand,Average",
    ],
)
def test_several_likely_loads_need_a_choice(read, header):
    text = export(f"time,{header}", "{t:%F %T},3{i},{v}")
    with pytest.raises(InputError, match=r"Several columns could be the load.*--value-column"):
        read(text)
    assert shape(read(text, value_column="3")) == PLAIN


def test_a_constant_is_never_chosen_over_a_column_that_varies(read):
    with pytest.raises(InputError, match=r"'Contract MW', 'TX1'. Choose one with --value-column.$"):
        read(export("time,Contract MW,TX1", "{t:%F %T},120,{v}"))


def test_another_quantity_does_not_stand_in_for_an_empty_load(read):
    with pytest.raises(InputError, match="no usable load in 'Load'"):
        read(export("time,Load,Wind", "{t:%F %T},,{v}"))


@pytest.mark.parametrize(
    ("header", "cells", "options", "unit"),
    [
        ("Load [kW]", "{v}", {}, "kW"),
        ("load_mw", "{v}", {"scale": -1}, "MW"),
        ("Load\n,MVA", "{v}", {}, "MVA"),
        ("Value,Unit", "{v},kw", {"scale": 0.001}, "MW"),
        ("Value,Type", "{v},Import (kWh)", {"energy": True}, "kW"),
        ("Load (kW)", "{v}", {"scale": 40}, ""),
        ("Feeder A", "{v}", {}, ""),
    ],
)
def test_units(read, header, cells, options, unit):
    assert read(export(f"time,{header}", "{t:%F %T}," + cells), **options).unit == unit


def test_mixed_units_are_refused(read):
    with pytest.raises(InputError, match="several units"):
        read(column(["900 kW", "1.1 MW"]))
    with pytest.raises(InputError, match="different units"):
        read(export("time,kW"), export("time,MW", first="2026-03-15T00:00Z"))


@pytest.mark.parametrize(
    ("header", "codes", "loads", "note"),
    [
        ("Quality", ["Good", "Bad_CommFailure", "E7", "GOOD"], [0, None, 2, 3], "Kept 1 row with unknown codes 'E7'"),
        ("Quality", [192, 0, 500, 64], [0, None, None, 3], "Left out 2 rows marked '0', '500'"),
        ("Status", [0, 0, 1, 0], [0, 1, 2, 3], "Kept 4 rows with unknown codes '0', '1'"),
        ("Valid", ["true", "false", "true", "true"], [0, None, 2, 3], "Left out 1 row"),
        ("Temperature quality", ["Good", "Bad", "Bad", "Good"], [0, 1, 2, 3], "Read 4 slots"),
    ],
)
def test_quality_codes(read, header, codes, loads, note):
    history = read(export(f"time,load,{header}", "{t:%F %T},{i},{v}", codes))
    assert shape(history)[2] == loads
    assert note in said(history)


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("Q", "Good", "Bad"),
        ("State", "Good", "BadCommunicationError"),
        ("Questionable,IsGood", "False,True", "False,False"),
        ("Questionable,IsGood", "False,True", "True,True"),
        ("Invalid", "false", "true"),
        ("Not valid", "0", "1"),
        ("Status,Quality", "Closed,Good", "Closed,Bad"),
        ("Quality,OPCQuality", "0,192", "1,24"),
        ("Quality", "192 (Good)", "0 (Bad)"),
        ("Quality", "192.0", "0.0"),
        ("StatusCode", "0x00000000", "0x80000000"),
        ("Quality", "No Error", "Telemetry Failed"),
        ("Quality", "Good", "Error_Configuration"),
        ("Status,Volts,Status", "Good,11,Bad", "Bad,11,Good"),
    ],
)
def test_ways_to_mark_a_row_bad(read, header, good, bad):
    text = export(f"time,load,{header}", "{t:%F %T},{i},{v}", [good, bad, good, good])
    assert shape(read(text))[2] == [0, None, 2, 3]


@pytest.mark.parametrize(("header", "tags"), [("Tag", "AB"), ("Anlage", "AB"), ("PTID", "12")])
def test_several_series_need_a_choice(read, header, tags):
    text = export(f"time,{header},load", f"{{t:%F %T}},{tags[0]},{{v}}\n{{t:%F %T}},{tags[1]},9")
    with pytest.raises(InputError, match=f"--where {header}={tags[0]}"):
        read(text)
    assert shape(read(text, where=((header.lower(), tags[0].lower()),))) == PLAIN
    with pytest.raises(InputError, match=f"No row has 'C'.*'{tags[0]}', '{tags[1]}'"):
        read(text, where=((header, "C"),))


def test_tags_that_never_share_a_stamp_are_not_averaged(read):
    with pytest.raises(InputError, match="--where"):
        read(export("time,tag,value", "{t:%F %R}:00,A,{v}\n{t:%F %R}:07,B,9"))


def test_labels_that_are_not_series(read):
    text = export("time,tariff,meter,load", "{t:%F %T},{v},{i}", ["day,old", "night,old", "day,new", "night,new"])
    assert shape(read(text))[2] == [0, 1, 2, 3]
    assert "'meter' changes over time" in said(read(text))


def test_weather(read):
    header = "time,load,Oil temp,Air temp (°F),RH"
    history = read(export(header, "{t:%F %T},{v}", ["1,70,50,80", ",70,68,-999", "3,70,,82"]))
    assert history.weather["temperature"] == pytest.approx([10, 20, float("nan")], nan_ok=True)
    assert history.weather["humidity"] == pytest.approx([80, float("nan"), 82], nan_ok=True)


def test_cells_cannot_drive_the_terminal(read):
    history = read(export("time,\x1b[2Jload", loads=[*LOADS, "\x1b]0;title\x07"]))
    assert said(history).isprintable()
