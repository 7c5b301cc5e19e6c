"""A table of text, for a terminal and for a page alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

MISSING = "-"


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are words, set to the left, and the rest are figures. A page folds a `folded` one.

    `links` has a relative path for each row, where a page is to link the row's first cell.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    folded: bool = False
    links: Sequence[str] = ()

    def text(self) -> str:
        lines = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        layout = "  ".join(f"{{:{'<' if at < self.labels else '>'}{width}}}" for at, width in enumerate(widths))
        return "\n".join([printable(self.title), *(layout.format(*line).rstrip() for line in lines)])


def printable(text: str) -> str:
    """Without the control characters by which a file's text could steer a terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def fixed(value: float, form: str = ".2f") -> str:
    """In a format of Python's, with a dash for a figure that cannot be given and no sign on a zero."""
    return format(value, f"z{form}") if math.isfinite(value) else MISSING


def amount(value: float) -> str:
    """About four digits, for a figure whose size depends on the load's unit."""
    return fixed(value, ".0f" if 999.95 <= abs(value) < 1e12 else "#.4g" if value else ".0f")


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
