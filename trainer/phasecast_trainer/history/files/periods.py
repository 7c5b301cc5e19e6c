"""The table of a format that states each reading's start and length, so that nothing about them is guessed."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phasecast_trainer.history.files.layout import store
from phasecast_trainer.history.table import PERIOD_VALUE, Cell, NumberedRow, Table


class Period(NamedTuple):
    """One reading. `start` is in UTC epoch seconds, and `labels` say which series it belongs to."""

    line: int
    start: float
    length: float
    value: Cell
    quality: str
    labels: tuple[str, ...]


def period_table(labels: tuple[str, ...], keys: tuple[str, ...], periods: Iterable[Period]) -> Table:
    """`labels` names the periods' labels, and `keys` those of them whose every value is a series of its own."""
    spans = array("d")

    def rows() -> Iterator[NumberedRow]:
        for period in periods:
            spans.extend((period.start, period.length))
            yield period.line, (*period.labels, period.value, period.quality)

    table = store([*labels, PERIOD_VALUE, "quality"], rows())
    return replace(table, periods=np.array(spans).reshape(-1, 2), keys=keys, separator=",")
