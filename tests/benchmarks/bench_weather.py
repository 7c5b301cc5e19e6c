"""What a weather forecast gives over a year alone: taken as known, with errors, and withheld after training.

    python -m tests.benchmarks.bench_weather [--days N] [SERIES ...]

`auto` is trained on 56 days, with holidays, and forecasts 24 hours from every later slot. The weather of these series
is observed, so forecasts are simulated from it: hourly values for 36 hours, issued every 6 hours, and read from a file
with an `issued` column for training and running alike. Their errors are seeded and normal, and are alike for about
6 hours. Half of their variance is common to all issues, as a weather model's own faults are. Their standard deviation
grows in a straight line with the lead, by `ERRORS`. That of radiation is a share of the clear sky's, taken as the most
that was seen at that hour within a week.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import lfilter

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.core.weather_forecasts import WeatherForecasts
from phasecast_edge.grid import HOUR, iso
from phasecast_trainer.backtesting.published import publish
from phasecast_trainer.export.bundle import export
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.known_ahead.holidays import read_holidays
from phasecast_trainer.known_ahead.weather_file import read_weather_forecast
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.training import train
from tests.benchmarks.measure import SERIES, days, print_table, real_series, require_data

YEAR = SERIES.with_name("year")
ERRORS = {"temperature": (1.0, 1.6), "radiation": (0.12, 0.2), "wind": (1.0, 1.6), "humidity": (7.0, 10.0)}
"""At issue and a day ahead: in °C, clear skies, m/s and %."""
EVERY, LENGTH, ALIKE_FOR = 6, 36, 6  # hours
STEPS, NEAR = 48, 6


def wandering(random, count):
    """Hourly, with a variance of 1."""
    kept = np.exp(-1 / ALIKE_FOR)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=count + 10 * ALIKE_FOR))[-count:]


def erring_rows(observed: WeatherForecasts, history, seed=0):
    """The lines of a CSV file."""
    random = np.random.default_rng(seed)
    hours = np.arange(history.start // HOUR, history.end // HOUR + LENGTH + 1) * HOUR
    truth = observed.known(0, hours)
    common = {quantity: wandering(random, len(hours)) for quantity in truth}
    yield ",".join(["issued", "time", *truth])
    for first in range(0, len(hours) - LENGTH, EVERY):
        span, columns = slice(first, first + LENGTH + 1), []
        for quantity, values in truth.items():
            now, tomorrow = ERRORS[quantity]
            size = now + (tomorrow - now) * np.arange(LENGTH + 1) / 24
            error = size * (common[quantity][span] + wandering(random, LENGTH + 1)) / np.sqrt(2)
            if quantity == "radiation":
                clear = clear_sky(values)[span]
                columns.append(np.clip(values[span] + error * clear, 0, clear))
            else:
                columns.append(np.clip(values[span] + error, None if quantity == "temperature" else 0, 100))
        for time, *cells in zip(hours[span].tolist(), *columns, strict=True):
            yield ",".join([iso(int(hours[first])), iso(time), *(f"{cell:.1f}" for cell in cells)])


def clear_sky(radiation):
    by_day = np.pad(np.nan_to_num(radiation), (0, -len(radiation) % 24)).reshape(-1, 24)
    return maximum_filter1d(by_day, 15, axis=0).ravel().clip(0)


def measure(name, holidays, length):
    history = real_series(name, folder=YEAR)
    history, split = history.part(0, length and days(history, length)), days(history, 56)
    observed = read_weather_forecast(YEAR / f"{name}.weather.csv", ReadOptions(), [])
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "forecasts.csv")
        file.write_text("\n".join(erring_rows(observed, history)))
        erring = read_weather_forecast(file, ReadOptions(), [])

    def trained(weather):
        options = TrainOptions(horizon=STEPS, weather_forecast=weather, holidays=read_holidays([holidays], []))
        return Bundle.verified(*export(train(history.part(0, split), options)))

    informed = trained(observed)
    runs = [(trained(None), None), (informed, observed), (trained(erring), erring), (informed, None)]
    forecasts = np.array([publish(bundle, history, split, weather).curves[0, :-STEPS] for bundle, weather in runs])
    actual = history.load[np.arange(split, len(history.load) - STEPS)[:, None] + np.arange(1, STEPS + 1)]
    misses = np.abs(forecasts - actual)
    without, *others = np.nanmean(np.where(np.isnan(misses).any(axis=0), np.nan, misses), axis=1)
    return [float(errors[:steps].sum() / without[:steps].sum()) for errors in others for steps in (NEAR, STEPS)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("series", nargs="*")
    parser.add_argument("--days", type=int, help="Use only so many of each series' first days.")
    arguments = parser.parse_args()
    require_data()
    references = json.loads((YEAR / "peers.json").read_text())
    names = arguments.series or list(references)
    rows = [measure(name, references[name]["holidays"], arguments.days) for name in names]
    means = np.exp(np.log(rows).mean(axis=0)).tolist()
    columns = [f"{case}, {span}" for case in ("As known", "With errors", "Withheld") for span in ("3 h", "24 h")]
    table = [*([name, *row] for name, row in zip(names, rows, strict=True)), ["all", *means]]
    print_table("Weather: MAE over that of a bundle made and run without it", ["Series", *columns], table)
