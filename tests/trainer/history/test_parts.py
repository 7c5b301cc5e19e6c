"""Running totals, loads in several parts, and the ways of making slots."""

from itertools import accumulate
from types import SimpleNamespace

import numpy as np
import pytest

import phasecast
from phasecast_edge.errors import InputError
from phasecast_edge.records import parse_record
from phasecast_trainer.fleet.manifest import Entry, Settings
from phasecast_trainer.history.conversion import for_bundle, in_unit
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.reader import read_history
from phasecast_trainer.model_base.options import TrainOptions
from tests.support.exports import FIRST, LOADS, export, moments, said, shape

DAYS = [round(10 + 4 * np.sin(hour * np.pi / 12) + hour % 5 / 4, 2) for hour in range(72)]


def totals(values, **timing):
    return export("time,kWh", loads=[round(value, 3) for value in values], **timing)


def rows(*series, minutes=15):
    """A row for each (tag, values) and time, but for None."""
    times = moments(len(series[0][1]), minutes=minutes)
    lines = (f"{t:%FT%TZ},{tag},{vs[at]}" for at, t in enumerate(times) for tag, vs in series if vs[at] is not None)
    return "time,register,kW\n" + "\n".join(lines)


def where(*values):
    return tuple(("register", value) for value in values)


def test_a_total_gives_its_rise_but_nothing_across_a_gap_a_glitch_or_a_reset(read):
    text = totals([900, 901, 903, 904, 905, 906, 0, 908, 909, 0.5, 2]).replace("2026-03-14T11:00:00Z,904\n", "")
    history = read(text, counter=True)
    assert shape(history)[2] == [4, 8, None, None, 4, None, None, 4, None, 6]
    assert history.unit == "kW"
    assert "falls back or leaps at 2 readings" in said(history)


def test_a_total_read_off_the_grid_is_shared_among_slots(read):
    text = totals([100, 101, 104, 105, 106], first="2026-03-14T10:05Z", minutes=10)
    assert shape(read(text, counter=True, interval=900)) == (FIRST, 15, [6, 14, 6])


def test_a_coarse_total_that_is_read_often(read):
    history = read(
        totals([5000 + minute // 20 for minute in range(241)], first="2026-03-14T10:00Z", minutes=1),
        counter=True,
        interval=3600,
    )
    assert shape(history)[2] == [3] * 4


def test_a_total_that_reports_on_change_needs_hold(read):
    text = "time,kWh\n2026-03-14 10:00,50\n2026-03-14 10:15,51\n2026-03-14 11:00,54\n2026-03-14 11:15,56"
    assert shape(read(text, counter=True, interval=900))[2] == [4, None, None, None, 8]
    assert shape(read(text, counter=True, interval=900, mode="hold"))[2] == [4, 4, 4, 4, 8]


def test_a_daily_total_that_rests_at_zero_all_night(read):
    history = read(totals([0, 0, 2, 5, 5, 0, 0, 0, 1, 4], minutes=60, first="2026-03-14T00:00Z"), counter=True)
    assert shape(history)[2] == [0, 2, 3, 0, None, 0, 0, 1, 3]


def test_a_net_total_runs_backwards(read):
    net = [load - 9 for load in DAYS]
    text = totals(accumulate(net, initial=7000), minutes=60, first="2026-03-14T00:00Z")
    assert read(text, counter=True).load == pytest.approx(net)
    with pytest.raises(InputError, match="--counter"):
        read(text)


@pytest.mark.parametrize(
    "values",
    [
        list(accumulate(DAYS)),
        [4000 + total for total in accumulate(DAYS[:8])],
        [total % 500 for total in accumulate(DAYS)],
        [total for day in range(3) for total in accumulate(DAYS[24 * day : 24 * day + 24])],
        [0 if hour % 30 == 9 else total for hour, total in enumerate(accumulate(DAYS))],
        list(accumulate(max(load - 11, 0) for load in DAYS)),
        [total % 150 for total in accumulate(DAYS[:22])],
    ],
    ids=["plain", "short", "wrapping", "daily", "glitches", "export", "short with a reset"],
)
def test_a_total_without_the_option_is_refused(read, values):
    with pytest.raises(InputError, match="--counter"):
        read(totals(values, minutes=60), energy=True)
    assert len(read(totals(values, minutes=60), counter=False).load) == len(values)


def test_a_load_that_rises_all_morning_is_no_total(read):
    assert len(read(export("time,kW", loads=[2 + at / 7 for at in range(60)], minutes=5)).load) == 60


def test_each_total_resets_by_itself(read):
    text = export("time,in,out", "{t:%FT%TZ},{v}", ["900,500", "901,500", "901,502", "902,0", "904,1"])
    assert shape(read(text, counter=True, value_column="in", minus_column="out"))[2] == [4, -8, None, 4]


def test_columns_are_added_and_a_missing_one_leaves_a_hole(read):
    text = export("time,L1,L2,out", "{t:%FT%TZ},{v}", ["1,2,0", "1,,0", "1,2,-9999", "1,2,5", "2,2,0"])
    history = read(text, value_column=("L1", "L2"), minus_column="out")
    assert shape(history)[2] == [3, None, None, -2, 4]
    assert "2 slots in which a part" in said(history)


def test_parts_may_be_in_files_or_beside_time_columns_of_their_own(read):
    both = {"value_column": ("L1", "L2")}
    assert shape(read(export("time,L1"), export("time,L2"), **both))[2] == [2 * load for load in LOADS]
    pairs = export("time,L1,time,L2", "{t:%F %T},{v},2026-03-14 1{i}:15,1", minutes=60)
    assert shape(read(pairs, **both))[2] == [load + 1 for load in LOADS]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"value_column": ("a kW", "nope")}, "no column 'nope'"),
        ({"value_column": ("a kW", "2")}, "twice"),
        ({"value_column": ("a kW", "power_w")}, "different units"),
        ({"minus_column": "a kW"}, "needs --value-column"),
    ],
)
def test_parts_that_do_not_add_up_are_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read(export("time,a kW,power_w", "{t:%F %T},{v},{i}"), **options)


def test_series_in_rows(read):
    text = rows(("L1", [1, 1, 1, 1]), ("L2", [2, None, 2, 3]), ("out", [0, 0, 5, 0]))
    assert shape(read(text, where=where("L1", "l2")))[2] == [3, None, 3, 4]
    assert shape(read(text, where=where("L1"), minus_where=where("out")))[2] == [1, 1, -4, 1]
    with pytest.raises(InputError, match="No row has 'L3'"):
        read(text, where=where("L1", "L3"))


def test_phases_stamped_a_little_apart_are_still_added(read):
    lines = [f"2026-03-14 10:{m:02}:0{p},L{p},{p}" for m in range(30) for p in (1, 2, 3)]
    assert shape(read("time,register,kW\n" + "\n".join(lines), where=where("L1", "L2", "L3"), interval=900))[2] == [
        6,
        6,
    ]


def test_tariffs_take_turns_and_import_and_export_do_not(read):
    day, night = [None, None, 1, 1, 1, None], [2, 2, None, None, None, 2]
    text = rows(("in day", day), ("in night", night), ("out day", [None, None, 3, None, 3, None]), ("out night", night))
    assert shape(read(text, where=where("in day", "in night")))[2] == [2, 2, 1, 1, 1, 2]
    net = read(text, where=where("in day", "in night"), minus_where=where("out day", "out night"))
    assert shape(net)[2] == [0, 0, -2, None, -2, 0]


def test_blocks_under_other_headers_keep_their_own_repeated_hour(read):
    def block(name, loads):
        return export(
            f"{name} time,{name} kW",
            "{t:%F %R},{v}",
            loads,
            first="2026-11-01T04:00Z",
            minutes=60,
            zone="America/New_York",
        )

    text = block("Delivered", [5, 6, 7, 8]) + block("Received", [1, 3, 1, 1])
    history = read(text, value_column="Delivered kW", minus_column="Received kW", timezone="America/New_York")
    assert shape(history) == ("2026-11-01T04:00:00Z", 60, [4, 3, 6, 7])


ON_CHANGE = "time,kW\n" + "".join(f"2026-03-14 10:0{s // 60}:{s % 60:02},2.0\n" for s in range(0, 180, 10))


def test_a_row_on_each_change(read):
    text = ON_CHANGE + "2026-03-14 10:03:00,0.2\n"
    assert shape(read(text, interval=900, mode="hold"))[2][-1] == 0.56
    assert "--mode hold" in said(read(text, interval=900))
    assert "--mode hold" not in said(read(export(loads=DAYS)))


def test_a_hold_ends_at_a_bad_row_and_at_its_limit(read):
    text = "time,kW\n2026-03-14 10:01,2\n2026-03-14 10:20,unavailable\n2026-03-14 10:50,4\n2026-03-14 11:40,1"
    assert shape(read(text, interval=900, mode="hold", max_hold=1200))[2] == [2, 2, None, 4, 4, None, 1]


def test_nearest(read):
    text = "time,kW\n2026-03-14 10:17,1\n2026-03-14 10:26,2\n2026-03-14 10:33,3\n2026-03-14 10:47,4"
    assert shape(read(text, interval=900, mode="nearest")) == (FIRST, 15, [1, 3, 4])


def test_energy_whose_spacing_changes(read):
    text = export("time,Wh", loads=DAYS[:30], first="2026-03-14T01:00Z", minutes=60)
    text += export("", loads=[2, 3] * 20, first="2026-03-15T06:15Z")
    with pytest.raises(InputError, match="--energy"):
        read(text, interval=3600)
    assert shape(read(text, interval=3600, energy=True))[2] == [*DAYS[:30], *[10] * 10]


def test_energy_goes_by_each_rows_own_start_and_end(read):
    spans = [
        ("00:00", "01:00", 4),
        ("01:00", "01:30", 3),
        ("01:30", "01:45", 1),
        ("01:45", "02:00", 1),
        ("02:00", "02:15", 2),
    ]
    text = "from,to,kWh\n" + "".join(f"2026-03-14 {a},2026-03-14 {b},{energy}\n" for a, b, energy in spans)
    assert shape(read(text, energy=True, interval=3600))[2] == [4, 5, 8]


def test_the_manifest_and_the_python_interface_take_the_same_options(tmp_path):
    path = tmp_path / "meter.csv"
    path.write_text(export("time,id,a,b,c", "{t:%F %T},m,{v}", ["10,20,30", "11,22,30", "12,22,33"]))
    keys = {"value_column": ["a", "4"], "minus_column": "c", "where": {"id": ["m"]}, "counter": True, "mode": "hold"}
    inherited = Settings(ReadOptions(where=(("ID", "other"),)), TrainOptions(), "1")
    options = parse_record(Entry, keys | {"max_hold": "2h"}).over(inherited).read
    assert read_history([path], options).load.tolist() == phasecast.read_history(path, **keys).load.tolist() == [12, -8]


@pytest.mark.parametrize("value", [0, 412.5])
def test_a_constant_gets_a_warning(read, value):
    assert f"constant {value}" in said(read(export(loads=[value] * 9)))


@pytest.mark.parametrize(
    ("heading", "scale", "factor"),
    [("Load (kW)", 1, 1e-3), ("Load (kW)", -1, -1e-3), ("Load (kW)", 0.002, 0.002), ("(万kW)", 1, 10), ("Load", 1, 1)],
)
def test_a_named_unit_converts_unless_the_user_has_scaled(read, heading, scale, factor):
    history = in_unit(read(export(f"time,{heading}"), scale=scale), "MW")
    assert (history.unit, history.load) == ("MW", pytest.approx(np.array(LOADS) * factor))
    assert ("converted" in said(history)) == (factor != scale)


def test_energy_is_not_renamed_to_power(read):
    with pytest.raises(InputError, match="--energy"):
        in_unit(read(export("time,kWh")), "MW")


def test_a_bundle_whose_unit_was_only_a_name_gets_the_values_as_they_are(read):
    history = read(export("time,kW"))
    specs = [SimpleNamespace(unit="MW", training=SimpleNamespace(magnitude=size)) for size in (0.005, 5)]
    assert [for_bundle(history, spec).load[0] for spec in specs] == [0.0045, 4.5]
