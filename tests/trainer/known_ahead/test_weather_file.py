import gzip
import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from phasecast_edge.errors import InputError
from phasecast_edge.grid import HOUR, iso
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.known_ahead.weather_file import read_weather_forecast

START = int(datetime(2026, 10, 24, tzinfo=UTC).timestamp())  # the clocks go back on the 25th at 01:00 UTC
TIMES = START + HOUR * np.arange(48)
CELSIUS = np.arange(48) / 2


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path, notes = tmp_path / "weather", []
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_weather_forecast(path, ReadOptions(**options), notes), " ".join(notes)

    return read


def table(header, stamp, *columns, mark=","):
    rows = [mark.join([stamp(time), *map(str, cells)]) for time, *cells in zip(TIMES.tolist(), *columns, strict=True)]
    return "\n".join([header, *rows]) + "\n"


def local(spelling):
    return lambda time: datetime.fromtimestamp(time, ZoneInfo("Europe/Berlin")).strftime(spelling)


def summer_time(time):
    return iso(time + 2 * HOUR)[:16]


PLACE = "latitude,longitude,elevation,utc_offset_seconds,timezone\n52.5,13.4,38.0,7200,Europe/Berlin\n\n"
DAILY = "\ntime,temperature_2m_max (°C)\n2026-10-24,30\n2026-10-25,30\n2026-10-26,30\n"
SHAPES = {
    "plain": table("timestamp,temperature", iso, CELSIUS),
    "gzip": gzip.compress(table("timestamp,temperature", iso, CELSIUS).encode()),
    "German": table(
        "Wetter\nZeit;Lufttemperatur [°C]",
        local("%d.%m.%Y %H:%M"),
        [f"{value}".replace(".", ",") for value in CELSIUS],
        mark=";",
    ).encode("cp1252"),
    "Fahrenheit by heading": table("time,temp_f", str, CELSIUS * 1.8 + 32),
    "Fahrenheit by cell": table("time,temp", iso, [f"{value:.1f} °F" for value in CELSIUS * 1.8 + 32]),
    "Fahrenheit by values": table("time,temperature", iso, CELSIUS * 1.8 + 32),
    "kelvin by values": table("time,t2m", iso, CELSIUS + 273.15),
    "JSON Lines": "\n".join(
        json.dumps({"time": iso(t), "temperature": c}) for t, c in zip(TIMES, CELSIUS, strict=True)
    ),
    "Open-Meteo CSV": PLACE + table("time,temperature_2m (°F)", summer_time, CELSIUS * 1.8 + 32) + DAILY,
    "Open-Meteo CSV in epoch seconds": (PLACE + table("time,temperature_2m (°C)", str, CELSIUS)).replace("\n", "\r\n"),
    "Open-Meteo CSV from a spreadsheet": (
        "sep=;\n" + (PLACE.title() + table("time,temperature_2m (°C)", summer_time, CELSIUS)).replace(",", "; ")
    ),
    "Open-Meteo JSON": json.dumps(
        {"utc_offset_seconds": 7200, "hourly": {"time": list(map(summer_time, TIMES)), "temperature_2m": list(CELSIUS)}}
    ).encode("utf-16"),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_weather(read, shape):
    weather, notes = read(SHAPES[shape], timezone="Europe/Berlin")
    assert weather.known(0, TIMES)["temperature"] == pytest.approx(CELSIUS, abs=1e-4)
    assert ("it was converted" in notes) == ("by values" in shape)


def test_units_come_from_headings(read):
    header = "time,Wind speed (km/h),Globalstrahlung [J/cm²],humidity"
    known = read(table(header, iso, [36] * 48, [180] * 48, [0.8] * 48))[0].known(0, TIMES)
    assert {name: values[0] for name, values in known.items()} == {"wind": 10, "radiation": 500, "humidity": 80}


@pytest.mark.parametrize("stamp", [iso, local("%Y-%m-%d %H:%M")])
def test_a_row_is_known_from_its_issue_time_and_not_before(read, stamp):
    rows = [
        f"{stamp(issued)},{stamp(issued + lead * HOUR)},{number}"
        for number, issued in enumerate(TIMES[3:36:6].tolist())
        for lead in range(1, 13)
    ]
    weather, notes = read("\n".join(["Issued,valid time,wind", *rows, f",{stamp(START)},9"]), timezone="Europe/Berlin")
    assert weather.known(START - 1, TIMES) == {}
    for number, issued in enumerate(TIMES[9:36:6].tolist(), 1):
        ahead = issued + HOUR * np.arange(1, 7)
        assert [set(weather.known(origin, ahead)["wind"]) for origin in (issued - 1, issued)] == [
            {number - 1},
            {number},
        ]
    assert "Left out 1 row with no time" in notes


def test_an_issue_time_in_the_repeated_hour_is_taken_as_the_later(read):
    rows = [f"2026-10-25 {clock},2026-10-25 12:00,1" for clock in ("01:30", "02:30", "03:30")]
    weather, _ = read("\n".join(["issued,time,wind", *rows]), timezone="Europe/Berlin")
    assert [iso(issue.issued)[11:16] for issue in weather.issues] == ["23:30", "01:30", "02:30"]


def test_a_few_bad_values_are_left_out_and_said(read):
    weather, notes = read(table("time,temperature", iso, [0, -9999, "Bad", 85, *CELSIUS[4:]]))
    assert weather.known(0, TIMES)["temperature"] == pytest.approx(CELSIUS)
    assert "Left out 3 cells" in notes


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (table("time,load", iso, CELSIUS), "needs numbers under one of the headings"),
        (table("time,radiation", iso, CELSIUS * 1e5), "implausible radiation.*Put its unit in its heading"),
        (table("time,wind", iso, CELSIUS) + table("", iso, CELSIUS + 1), "another value for a time"),
        (table("time,wind,issued", iso, CELSIUS, ["soon"] * 48), "when each row was issued"),
        (PLACE.replace("\n\n", "\n48,11,5,7200,Europe/Berlin\n\n") + DAILY, "one place"),
        (PLACE + DAILY.lstrip(), "no hourly"),
        ('{"error":true,"reason":"No latitude"}', "No latitude"),
        ("", "empty"),
    ],
    ids=range(8),
)
def test_a_bad_file_is_refused_with_its_cause(read, content, words):
    with pytest.raises(InputError, match=f"the weather forecast .*{words}"):
        read(content)
