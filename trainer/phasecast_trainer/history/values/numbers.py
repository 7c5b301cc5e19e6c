"""Cells to numbers. The decimal mark is decided for a whole column, never cell by cell."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from phasecast_edge.arrays import Floats, Mask
from phasecast_edge.errors import InputError
from phasecast_trainer.history.table import Cell, Column, Table
from phasecast_trainer.history.values.units import split_unit
from phasecast_trainer.history.wording import quoted

_LARGEST = 1e15  # beyond any load in watts, and short of the 1e30 or 3.4e38 that stand for "no value"
_LONGEST = 60
_BATCH = 200
_DIGITS_AND_MARKS = re.compile(r"[-0-9.,]*")
_ENOUGH_WITNESSES = 5_000
_ENOUGH_THOUSANDS = 12  # among so many decimals, one would most likely have lost a last zero or be below 1
_PLAIN = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")
_GROUP_MARKS = re.compile(r"(?<=[0-9])[\s'\u2019](?=[0-9]{3}(?![0-9]))")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
        rf"|[1-9][0-9]{{0,2}}(?:(?:[{group}][0-9]{{2}})*|(?:[{group}][0-9]{{3}})*)[{group}][0-9]{{3}}(?:[{mark}][0-9]*)?)"
    )
    for mark, group in (".,", ",.")
}
# What loggers write for "no value": runs of nines, and the ends of integer registers.
_SENTINELS = np.array(
    [sign * round(10.0**digits - last, 2) for sign in (1, -1) for digits in range(3, 10) for last in (1, 0.1, 0.01)]
    + [32767, -32767, -32768, 65535, 2**31 - 1, -(2**31), 2**32 - 1]
)


class DecimalMarkError(InputError):
    """The numbers read equally well with either decimal mark."""


@dataclass(frozen=True)
class Numbers:
    """A value a row, NaN where the cell holds none; the decimal mark, if the cells proved one; the units in them."""

    values: Floats
    mark: str | None
    units: frozenset[str]


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_marks_that_fit(_bare(cell)[0]))


def read_numbers(column: Column, table: Table, mark: str | None, notes: list[str]) -> Numbers:
    """Parse a column. `true`, NaN, 1e999 and words such as "Bad" are not numbers."""
    texts = [cell if isinstance(cell, str) else "" for cell in column.cells]
    units = set()
    for at in _unusual(texts):
        texts[at], unit = _bare(texts[at])
        units.add(unit)
    proved = mark or _proved_mark(texts, column)
    values = _parse_all(texts, proved or _likely_mark(texts, column, table, notes))
    stored = [at for at, cell in enumerate(column.cells) if isinstance(cell, float)]
    values[stored] = [column.cells[at] for at in stored]
    values[~(np.abs(values) < _LARGEST)] = np.nan
    return Numbers(values[column.codes], proved, frozenset(units - {""}))


def sentinels(values: Floats) -> Mask:
    """Codes such as -9999, where they lie far outside the other values. A load that passes through 999 keeps it."""
    coded = np.isin(values, _SENTINELS)
    others = values[~coded & ~np.isnan(values)]
    if not len(others):
        return coded & (values <= -9999)
    low, high = np.quantile(others, [0.001, 0.999])
    if low == high and np.count_nonzero(values == 999) > 2:  # a block load has only two levels, and 999 may be one
        coded &= values != 999
    margin = max(high - low, 0.5 * max(abs(low), abs(high)))
    far: Mask = coded & ((values < low - margin) | (values > high + margin))
    return far


def _unusual(texts: list[str]) -> Iterator[int]:
    """The positions in batches that hold more than digits and marks. Most columns have none, and skip the slow path."""
    for first in range(0, len(texts), _BATCH):
        batch = texts[first : first + _BATCH]
        if not _DIGITS_AND_MARKS.fullmatch("".join(batch)) or any(text.endswith("-") for text in batch):
            yield from range(first, first + len(batch))


def _parse_all(texts: list[str], mark: str) -> Floats:
    values = np.empty(len(texts))
    for first in range(0, len(texts), _BATCH):
        batch = texts[first : first + _BATCH]
        values[first : first + _BATCH] = _parse_plain(batch, mark) or [_parse(text, mark) for text in batch]
    return values


def _parse_plain(texts: list[str], mark: str) -> list[float] | None:
    """Numbers with nothing but digits, a sign and the decimal mark, all at once; None if any is otherwise."""
    if "".join(texts).strip("-0123456789" + mark):
        return None
    try:
        return [float(text.replace(",", ".")) for text in texts]
    except ValueError:
        return None


def _bare(cell: str) -> tuple[str, str]:
    """The sign, digits and marks of a cell, and the unit after them."""
    if len(cell) > _LONGEST:
        return "?", ""
    if not cell or _PLAIN.fullmatch(cell):
        return cell, ""
    text, unit = split_unit(unicodedata.normalize("NFKC", cell).lstrip("='").strip('"'))
    text = _GROUP_MARKS.sub("", text.replace("\u2212", "-").replace("\u2013", "-"))
    if text.endswith("-") or (text.startswith("(") and text.endswith(")")):  # as accounts write negatives
        text = "-" + text.removesuffix("-").strip("()")
    return text or "?", unit if _marks_that_fit(text) else ""


def _parse(text: str, mark: str) -> float:
    if not _FORMS[mark].fullmatch(text):
        return math.nan
    return float(text.replace(",", "") if mark == "." else text.replace(".", "").replace(",", "."))


def _marks_that_fit(text: str) -> str:
    return ("." if _FORMS["."].fullmatch(text) else "") + ("," if _FORMS[","].fullmatch(text) else "")


def _witnesses(texts: Iterable[str]) -> dict[str, list[str]]:
    """The texts that fit only a decimal point, only a comma, or both with different values."""
    found: dict[str, list[str]] = {".": [], ",": [], ".,": [], "": []}
    for text in texts:
        if "." in text or "," in text:
            found[_marks_that_fit(text)].append(text)
    return found


def _proved_mark(texts: list[str], column: Column) -> str | None:
    found = _witnesses(texts[:: 1 + len(texts) // _ENOUGH_WITNESSES])
    if len(found["."]) + len(found[","]) < _ENOUGH_WITNESSES / 10:
        found = _witnesses(texts)
    rare, common = sorted(".,", key=lambda mark: len(found[mark]))
    if len(found[rare]) > max(1, 0.02 * len(found[common])) or 0 < len(found[rare]) == len(found[common]):
        raise InputError(
            f"Column {column.position + 1} mixes decimal marks, as in {quoted(found['.'][0])} and "
            f"{quoted(found[','][0])}. Write its numbers one way."
        )
    return common if found[common] else None


def _likely_mark(texts: list[str], column: Column, table: Table, notes: list[str]) -> str:
    """The mark for a column whose every marked number is like 1.234: the other columns', or the separator's custom."""
    doubtful = _witnesses(texts)[".,"]
    if not doubtful:
        return "."
    cells = (cell for other in table.columns for cell in other.sample if isinstance(cell, str))
    elsewhere = _witnesses(cell for cell in cells if _PLAIN.fullmatch(cell))
    if bool(elsewhere["."]) != bool(elsewhere[","]):
        mark = "." if elsewhere["."] else ","
    else:
        mark = _customary_mark(texts, doubtful, table)
    if (mark, table.separator) != (".", ",") or mark not in doubtful[0]:
        notes.append(f"{quoted(doubtful[0])} was read as {_parse(doubtful[0], mark):g}; --decimal changes that.")
    return mark


def _customary_mark(texts: list[str], doubtful: list[str], table: Table) -> str:
    separator = table.separator
    mark = "," if separator == ";" else "."
    hundreds = sum(re.fullmatch(r"-?[1-9][0-9]{2}", text) is not None for text in texts)  # as in 987, 1.012
    if separator == "," and all("," in text for text in doubtful) and (hundreds or len(doubtful) >= _ENOUGH_THOUSANDS):
        # Those who write a decimal comma separate with semicolons, or at least show it by the dots in their dates.
        firsts = (str(cell) for column in table.columns for cell in column.sample[:1])
        if not any(re.match(r"\d\d?\.\d\d?\.\d\d", cell) for cell in firsts):
            return "."
    if hundreds > (separator == ",") or not all(mark in text for text in doubtful):
        raise DecimalMarkError(
            f"Numbers such as {quoted(doubtful[0])} may have a decimal mark or a thousands mark. "
            "Name the decimal mark with --decimal . or --decimal ,"
        )
    return mark
