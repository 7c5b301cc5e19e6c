"""History files to a series on the time grid."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from phasecast_edge.errors import InputError
from phasecast_edge.grid import slot_end
from phasecast_trainer.history.history import History
from phasecast_trainer.history.options import ReadOptions


def read_history(paths: Sequence[Path], options: ReadOptions) -> History:
    """Read `timestamp,load[,temperature,humidity]` files into one series."""
    try:
        rows = pd.concat(pd.read_csv(path, float_precision="round_trip") for path in paths).dropna(subset="load")
        times = pd.to_datetime(rows["timestamp"], utc=True).dt.as_unit("s").astype("int64").to_numpy()
        interval = options.interval or int(np.median(np.diff(np.unique(times))))
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"Cannot read the history as timestamp,load rows: {error}") from error
    slots = slot_end(times, interval)
    grid = np.arange(slots.min(), slots.max() + 1, interval)
    means = rows.drop(columns="timestamp").groupby(slots).mean(numeric_only=True).reindex(grid)
    weather = {name: means[name].to_numpy(float, copy=True) for name in ("temperature", "humidity") if name in means}
    load = means["load"].to_numpy(float) * options.scale
    return History(int(grid[0]), interval, load, options.timezone or "UTC", weather=weather)
