import bz2
import gzip
import io
import json
import lzma
import zipfile
from datetime import datetime, time

import pyarrow as pa
import pytest
import xlsxwriter
import xlwt
from pyarrow import parquet

from phasecast_edge.errors import InputError
from phasecast_trainer.history import limits
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.reader import read_history
from tests.support.exports import FIRST, LOADS, PLAIN, export, moments, said, shape

NAIVE = [moment.replace(tzinfo=None) for moment in moments()]
ROWS = [("Time", "Load"), *zip(NAIVE, LOADS, strict=True)]


def xlsx(**sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at + 1, 1, row)
    return file.getvalue()


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def as_parquet(**columns):
    file = io.BytesIO()
    parquet.write_table(pa.table(columns), file, row_group_size=3)
    return file.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        export("TIMESTAMP\tLOAD", "{t:%F %T}\t{v}"),
        export("time|load", "{t:%F %T}|{v}"),
        export("sep=;\nZeit;Wert", "{t:%d.%m.%Y %H:%M};{c};"),
        export('"time", "load"', '"{t:%F %T}", "{c}"'),
        export("Feeder 7 in March\ndate time load wind", "{t:%F %T} {v} 3{i}"),
        export("Date Time          Active power   Volts", "{t:%F %H:%M}   {v}   11{i}"),
        export("", "{t:%d.%m.%Y;%H:%M};{c}"),
        export("", "{i},{t:%F %T},{v}"),
        export("", "{epoch},{v}"),
        export(",load", "{t:%F %T},{v}"),
        export(",time,feeder7", "{i},{t:%F %T},{v}"),
        export("# time,load"),
        export('"Time","MW"', '"1{i}","{t:%F %T}",{v}'),
        export('"Time,MW"', '"{t:%F %T},""{c}"""'),
        export("", "4711,{t:%F %T},{v}"),
        export("#datatype,long,dateTime,double\n,table,_time,_value", ",0,{t:%FT%TZ},{v}"),
        export("Report,Feeder 7\nFrom,2026-03-14\n2026-03-15 08:00\nMeter,1234567890\n,\n\ntime,load"),
        export("Exported,Rows\n2026-03-15 08:00,4\n\ntime,load"),
        export("time,load,volts\n,kW,kV", "{t:%F %T},{v},11"),
        export("time,load,comment", '{t:%F %T},{v},"two\nlines"'),
        export() + "\n,\nTotal,14\nMaximum,6,at,11:00\nEnd of report\n",
        export().replace("\n", "\r\n\r\n"),
        export().replace("\n", "\r") + "\x1a",
        export(loads=LOADS[:2]) + "\ufeff" + export(loads=LOADS[2:], first="2026-03-14T10:45Z"),
    ],
)
def test_layouts_of_text(read, text):
    assert shape(read(text)) == PLAIN


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    text = export("Zeit;Zähler Süd;Nord", "{t:%F %T};{c};1")
    assert shape(read(text.encode(encoding), value_column="zähler süd")) == PLAIN


def test_another_code_page_is_named_by_the_user(read):
    content = export("Время;Ток;Мощность", "{t:%F %T};1;{c}").encode("cp1251")
    assert "Windows-1252 was assumed" in said(read(content, value_column="3"))
    assert shape(read(content, value_column="Мощность", encoding="cp1251")) == PLAIN


def test_a_title_that_spaces_would_split_does_not_become_the_header(read):
    title = "Grid Authority Load MW\nDates: 09Apr2014 - 16Apr2014 page 1\n\nDate/Time\tWind\tLoad"
    assert shape(read(export(title, "{t:%F %H:%M}\t7\t{v}"))) == PLAIN


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, lambda content: zipped(a=content)])
def test_compressed_files(read, pack):
    packed = pack(export().encode())
    assert shape(read(packed)) == PLAIN
    with pytest.raises(InputError, match="cannot be unpacked"):
        read(packed[:-12])


def test_a_zip_of_parts(read):
    content = zipped(b=export(loads=LOADS[1:], first="2026-03-14T10:30Z"), a=export(loads=LOADS[:2]))
    assert shape(read(content)) == PLAIN


def test_xlsx_with_a_cover_sheet_and_a_title(read):
    assert shape(read(xlsx(Cover=[("Feeder 7",)], Data=[("March",), (), *ROWS, ("Total", 14)]))) == PLAIN


def test_xlsx_with_date_and_time_apart_and_a_boolean(read):
    rows = [("Date", "Time", "kW"), *((t.date(), t.time(), v) for t, v in zip(NAIVE, [1.234, True, 2, 3], strict=True))]
    assert shape(read(xlsx(Data=rows))) == (FIRST, 15, [1.234, None, 2, 3])


def test_xlsx_with_a_row_a_day(read):
    rows = [("Date", *(time(hour % 24) for hour in range(1, 25))), (datetime.fromisoformat("2026-03-14"), *range(24))]
    assert shape(read(xlsx(Data=rows))) == ("2026-03-14T01:00:00Z", 60, list(range(24)))


def test_several_sheets_need_a_choice(read):
    later = [ROWS[0], *((t.replace(hour=t.hour + 1), v) for t, v in ROWS[1:])]
    content = xlsx(One=ROWS, Two=later)
    with pytest.raises(InputError, match=r"'One', 'Two'.*--sheet"):
        read(content)
    assert shape(read(content, sheet="one")) == PLAIN
    assert shape(read(content, sheet="*")) == (FIRST, 15, LOADS * 2)


def test_xls(read):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for at, (moment, load) in enumerate(ROWS):
        sheet.write(at, 0, moment, xlwt.easyxf(num_format_str="D/M/YY h:mm"))
        sheet.write(at, 1, load)
    book.save(file)
    assert shape(read(file.getvalue())) == PLAIN


@pytest.mark.parametrize(
    "times",
    [
        pa.array(moments(), pa.timestamp("ns", "Asia/Tokyo")),
        pa.array(NAIVE, pa.timestamp("ms")),
        [int(moment.timestamp()) * 10**9 for moment in moments()],
        [moment.isoformat() for moment in moments()],
    ],
)
def test_parquet(read, times):
    content = as_parquet(time=times, name=["a"] * 4, load=pa.array([4.1, None, 1.234, 6], pa.float32()), x=[[1]] * 4)
    assert shape(read(content)) == (FIRST, 15, [4.1, None, 1.234, 6])


def test_json_lines_and_arrays(read):
    records = [{"ts": t.timestamp() * 1000, "data": {"p": v}} for t, v in zip(moments(), LOADS, strict=True)]
    records[2]["remark"] = "late key"
    assert shape(read("\n".join(map(json.dumps, records)))) == PLAIN
    assert shape(read(json.dumps(records, indent=1), value_column="data.p")) == PLAIN


def test_a_json_line_cut_short_is_skipped_aloud(read):
    history = read(export("", '{{"timestamp": {epoch}, "value": {v}}}') + '{"timest')
    assert shape(history) == PLAIN
    assert "first on line 5" in said(history)


def test_json_values_that_are_no_numbers(read):
    text = export("", '{{"timestamp": {epoch}, "value": {v}}}', [1, "true", "NaN", "1e999", "null", '"2.5"'])
    assert shape(read(text))[2] == [1, None, None, None, None, 2.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("timestamp,load\n", "No date was found"),
        (bytes(range(256)) * 9, "No date was found"),
        ("x" * 200_000, "line of over"),
        ("<html><table>", "HTML or XML"),
        (export(row="{t:%F %T},{c}"), "more cells than there are columns, first on line 2"),
        (export().replace("5.25", '"5.25'), "Line 3 opens a quote"),
        (export("time wind load", "{t:%F %T} 1 {v}", [1, "", 3]), "Line 3 has 2 cells"),
        (export("time,load,wind", "{t:%F %T},{v},1") + "time,wind,load\n2026-03-14 11:15,1,2", "--value-column"),
        ('{"time": "2026-03-14", "load": 1}\n{"time"\n{', "Line 3 is not whole JSON"),
        ('{"a":' * 100_000, "Line 1 is not whole JSON"),
        (b"PAR1 broken", "Parquet file cannot be read"),
        (b"\xd0\xcf\x11\xe0 broken", "workbook cannot be read"),
        (gzip.compress(gzip.compress(b"a", mtime=0), mtime=0), "archive inside an archive"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_refusals_name_the_file_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=rf"export\d+: .*{message}"):
        read(content)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="cannot be opened"):
        read_history([tmp_path / "none.csv"], ReadOptions())


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lambda content: zipped(a=content)])
def test_the_size_limit_counts_unpacked_bytes(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "MOST_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read(pack(b"0" * (2**20 + 1)))


def test_the_cell_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 7)
    for content in (export(), as_parquet(time=NAIVE, load=LOADS), xlsx(Data=ROWS)):
        with pytest.raises(InputError, match="limit of 7 cells"):
            read(content)


def test_a_cell_in_the_far_corner_of_a_sheet_is_refused_before_loading(read):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    with pytest.raises(InputError, match="limit"):
        read(file.getvalue())
