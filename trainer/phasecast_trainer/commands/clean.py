"""`phasecast clean`: show what the reader makes of a history."""

import math
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

from phasecast_trainer.commands.history_options import history_argument, history_options, load_history
from phasecast_trainer.history.history import History
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.quality import assess

_ROWS_AT_ONCE = 50_000


@click.command()
@history_argument
@history_options
def clean(paths: tuple[Path, ...], read_options: ReadOptions) -> None:
    """Print a history as plain CSV in UTC, and say what was found in it.

    Only measured values are printed: gaps stay gaps, and spikes and stuck stretches are reported but kept.
    """
    history = load_history(paths, read_options)
    for sentence in assess(history).describe():
        click.echo(sentence, err=True)
    click.echo(",".join(["timestamp", "load", *history.weather]))
    for first in range(0, len(history.load), _ROWS_AT_ONCE):
        click.echo("".join(_lines(history.part(first, first + _ROWS_AT_ONCE))), nl=False)


def _lines(history: History) -> Iterator[str]:
    measured = ~np.isnan(history.load)
    stamps = np.datetime_as_string(history.times[measured].astype("datetime64[s]"), timezone="UTC").tolist()
    columns = [map(_cell, values[measured].tolist()) for values in (history.load, *history.weather.values())]
    return (",".join(cells) + "\n" for cells in zip(stamps, *columns, strict=True))


def _cell(value: float) -> str:
    # Fifteen digits keep all that a file held and drop what arithmetic added. Adding zero turns -0 into 0.
    return "" if math.isnan(value) else f"{value + 0.0:.15g}"
