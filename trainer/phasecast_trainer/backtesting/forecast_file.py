"""The scored forecasts as CSV, a row for each step of each."""

import csv
import math
from pathlib import Path

from phasecast_edge.errors import InputError
from phasecast_edge.grid import iso
from phasecast_trainer.backtesting.comparison import Comparison

HEADER = ("model", "origin", "time", "step", "value", "p10", "p90", "actual", "quality")


def write_forecasts(comparison: Comparison, path: Path) -> None:
    """Times are UTC, as in the messages. `actual` is empty where nothing was measured."""
    truth = comparison.truth
    stamps = list(map(iso, truth.history.times[truth.split - 1 :].tolist()))
    actual = ["" if math.isnan(load) else f"{load:.10g}" for load in truth.history.load[truth.split - 1 :].tolist()]
    try:
        with path.open("w", newline="", encoding="utf-8") as file:
            table = csv.writer(file, lineterminator="\n")
            table.writerow(HEADER)
            for result in comparison.results:
                published = result.run.published
                for row in truth.rows.tolist():
                    quality = published.quality[row]
                    table.writerows(
                        (result.model, stamps[row], stamps[row + step], step, *loads, actual[row + step], quality)
                        for step, loads in enumerate(published.curves[:, row].T.tolist(), 1)
                    )
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; see --forecasts") from None
