import pytest

from phasecast_edge.errors import InputError
from tests.support.exports import FIRST, LOADS, PLAIN, export, said, shape


def at(*clocks):
    return "\n".join(f"2026-03-14T{clock}Z,{load}" for load, clock in enumerate(clocks, 1))


def test_missing_rows_are_gaps(read):
    assert shape(read(at("10:15", "10:30", "11:15"))) == (FIRST, 15, [1, 2, None, None, 3])


def test_a_slot_is_the_mean_of_the_readings_up_to_its_end(read):
    history = read(at("10:00:01", "10:07", "10:15", "10:15:00.5"), interval=900)
    assert shape(history) == (FIRST, 15, [2, 4])


def test_one_row_needs_the_interval(read):
    assert shape(read(export(loads=[4.5]), interval=900)) == (FIRST, 15, [4.5])
    with pytest.raises(InputError, match="--interval"):
        read(export(loads=[4.5]))


def test_jitter_does_not_make_gaps(read):
    assert shape(read(at("10:15:02", "10:29:58", "10:45:01", "11:00:00"))) == (FIRST, 15, [1, 2, 3, 4])


def test_irregular_stamps_get_a_round_interval(read):
    history = read(at("10:01", "10:04:10", "10:08:20", "10:12:05", "10:19:40"))
    assert shape(history) == ("2026-03-14T10:05:00Z", 5, [1.5, 3, 4, 5])


def test_stamps_off_the_utc_grid_are_reported(read):
    history = read(export(first="2026-03-14T10:00+05:30", minutes=60))
    assert shape(history) == ("2026-03-14T05:00:00Z", 60, LOADS)
    assert "off the UTC grid" in said(history)


@pytest.mark.parametrize("stamp", ["1970-01-01T00:00:00Z", "2027-03-14T10:15:00Z", "9999-12-31T23:59:59Z", "0"])
def test_a_stray_stamp_is_set_aside(read, stamp):
    history = read(export().replace("load\n", f"load\n{stamp},7\n"))
    assert shape(history) == PLAIN
    assert "1 reading stamped far" in said(history) or "1 row with no readable stamp" in said(history)


def test_a_long_run_from_an_unset_clock_is_set_aside(read):
    assert shape(read(export(loads=range(50), first="1970-01-01T00:00Z"), export())) == PLAIN


def test_a_jump_that_later_readings_confirm_is_followed(read):
    history = read(export(loads=range(50)), export(loads=range(8), first="2027-03-14T10:15Z"))
    assert len(history.load) == 365 * 96 + 8


def test_too_many_slots_are_refused(read):
    with pytest.raises(InputError, match="--interval"):
        read(export(), export(first="2028-03-14T10:15Z"), interval=1)


def test_overlapping_files_and_a_correction(read):
    history = read(export(loads=[4.5, 5.25, 0]), export(loads=LOADS[1:], first="2026-03-14T10:30Z"))
    assert shape(history) == PLAIN
    assert "1 repeated reading" in said(history)
    assert "disagree at 1 stamp, first at 2026-03-14T10:45:00Z (0 and -1.75)" in said(history)


def test_files_of_different_feeders_are_refused(read):
    with pytest.raises(InputError, match="disagree at 8 stamps"):
        read(export(loads=range(8)), export(loads=range(1, 9)))


def test_a_file_without_values_is_skipped_among_others(read):
    history = read(export(loads=["", ""]), export())
    assert shape(history) == PLAIN
    assert "Skipped" in said(history)


def test_energy_goes_by_the_files_interval_whatever_the_slot(read):
    text = export("time,kWh", loads=[1, 2, 3, "", 5, 6])
    assert shape(read(text, energy=True))[2] == [4, 8, 12, None, 20, 24]
    assert shape(read(text, energy=True, interval=3600))[2] == [8, 22]
    assert "--energy" in said(read(text))


def test_energy_follows_a_change_of_meter(read):
    old = export(loads=[2] * 30, first="2026-03-14T00:30Z", minutes=30)
    new = export(loads=[1] * 60, first="2026-03-14T15:15Z")
    assert shape(read(old, new, energy=True, interval=1800))[2] == [4] * 60


@pytest.mark.parametrize("blanks", [30, 70])
def test_blank_cells_are_no_change_of_meter(read, blanks):
    text = export(loads=[1] * 30 + ["", 1] * blanks + [1] * 30)
    assert set(shape(read(text, energy=True, interval=900))[2]) == {4, None}
    assert shape(read(text, stamps="start", interval=900))[2] == shape(read(text, interval=900))[2]
