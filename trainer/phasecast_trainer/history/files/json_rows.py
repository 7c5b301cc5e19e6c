"""JSON Lines, a JSON array of rows, or a reply that wraps its rows in other things."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

from phasecast_edge.errors import InputError
from phasecast_trainer.history import limits, names
from phasecast_trainer.history.files.layout import store
from phasecast_trainer.history.files.typed import as_cell
from phasecast_trainer.history.table import Cell, NumberedRow, Table
from phasecast_trainer.history.timing.spelling import is_numeric_stamp, is_written_stamp
from phasecast_trainer.history.timing.zones import is_offset_heading
from phasecast_trainer.history.values.numbers import is_number

_DEEPEST = 4
_DEEPEST_WRAPPING = 8
_SERIES = "series"

Record = dict[str, Any]


class _Rows(NamedTuple):
    """Rows that were found at `path`, and the labels of the objects around them."""

    path: str
    labels: Record
    records: list[Any]


def is_json(text: str) -> bool:
    return re.match(r'\s*((\[\s*)*\{\s*["}]|\[\s*\[)', text[:1000]) is not None


def read_json(text: str) -> Table:
    """Each object is a row, and a nested key becomes a column named like `data.p`."""
    places: dict[str, int] = {}
    rows: list[NumberedRow] = []
    for line, record in _records(text):
        if not isinstance(record, dict):
            raise InputError(f"Record {line} is not a JSON object. Each needs a stamp and a load under keys.")
        cells = {places.setdefault(key, len(places)): cell for key, cell in _flatten(record)}
        limits.check_shape(len(rows), len(places))
        rows.append((line, tuple(cells.get(place, "") for place in range(len(places)))))
    return store(list(places), iter(rows))


def _records(text: str) -> Iterator[tuple[int, object]]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        if re.match(r"\s*(\[|\{\s*\n)", text):
            raise InputError(f"Line {getattr(error, 'lineno', 1)} is not whole JSON. Export it again.") from error
        with suppress(ValueError, RecursionError):
            if not _is_row(first := json.loads(text.lstrip().partition("\n")[0])) and any(_find(first, "", {}, 0)):
                return enumerate(_unwrapped([reply for _, reply in _lines(text)]), 1)  # a page of a reply a line
        return _lines(text)
    return enumerate(_unwrapped(document), 1)


def _lines(text: str) -> Iterator[tuple[int, object]]:
    """A few broken lines, as a killed logger leaves, pass as empty records and are reported as having no stamp."""
    limits.check_shape(text.count("\n"), 2)
    parts = text.split("\n")
    allowed = max(1, len(parts) // 100) if "\n" in text.strip() else 0
    for line, part in enumerate(parts, 1):
        try:
            if part.strip():
                yield line, json.loads(part)
        except (ValueError, RecursionError) as error:
            allowed -= 1
            if allowed < 0:
                raise InputError(f"Line {line} is not whole JSON. Write one object a line.") from error
            yield line, {}


def _unwrapped(document: Any) -> Iterator[object]:
    """The rows in a document. Where it has several sets of them, a column says where each row was."""
    found = list(_find(document, "", {}, 0))
    if not found:
        yield from document if isinstance(document, list) else [document]
    for path, labels, records in found:
        shared = labels | ({_SERIES: path} if len(found) > 1 else {})
        for record in records:
            yield (
                record | {k: v for k, v in shared.items() if k not in record}
                if shared and isinstance(record, dict)
                else record
            )


def _find(item: Any, path: str, labels: Record, depth: int, header: Any = None) -> Iterator[_Rows]:
    if depth > _DEEPEST_WRAPPING:
        return
    if records := _as_records(item, header, depth):
        yield _Rows(path, labels, records)
    elif isinstance(item, dict | list):
        if isinstance(item, dict):
            labels, header = labels | _labels(item), item.get("columns")
        for key, child in item.items() if isinstance(item, dict) else enumerate(item):
            if isinstance(child, dict | list):
                yield from _find(child, f"{path}.{key}".lstrip("."), labels, depth + 1, header)


def _as_records(item: Any, header: Any, depth: int) -> list[Any]:
    """Rows written as objects, as arrays, as an array a column, or under their stamps. None for anything else."""
    if isinstance(item, dict):
        if len(item) > 1 and all(_is_stamp(key) and not isinstance(item[key], list) for key in item):
            return [{"time": key} | (row if isinstance(row, dict) else {"value": row}) for key, row in item.items()]
        columns = {key: cells for key, cells in item.items() if isinstance(cells, list) and cells}
        length = next((len(cells) for cells in columns.values() if len(cells) > 1 and _is_stamp(cells[0])), 0)
        columns = {key: cells for key, cells in columns.items() if len(cells) == length}
        rows = zip(*columns.values(), strict=True) if len(columns) > 1 else ()
        return [dict(zip(columns, row, strict=True)) for row in rows]
    if not isinstance(item, list) or not any(_is_row(row, depth) for row in item[:: 1 + len(item) // 20]):
        return []
    keys = header if isinstance(header, list) and all(isinstance(key, str) for key in header) else []
    return [
        {keys[at] if at < len(keys) else str(at + 1): cell for at, cell in enumerate(row)}
        if isinstance(row, list)
        else row
        for row in item
    ]


def _is_row(item: Any, depth: int = 0) -> bool:
    """Whether it has a stamp and a number, and is not a wrapper with a date and a count of its own."""
    if isinstance(item, dict):
        if any(len(rows.records) > 1 for rows in _find(item, "", {}, depth + 1)):
            return False
        cells = [cell for _, cell in islice(_flatten(item), limits.MOST_COLUMNS)]
    else:
        cells = list(map(as_cell, item[: limits.MOST_COLUMNS])) if isinstance(item, list) else []
    stamp = next((at for at, cell in enumerate(cells) if _is_stamp(cell)), None)
    return stamp is not None and any(is_number(cell) for at, cell in enumerate(cells) if at != stamp)


def _is_stamp(value: Any) -> bool:
    cell = as_cell(value)
    return is_written_stamp(cell) or (is_numeric_stamp(cell) and len(str(cell)) >= 8)


def _labels(wrapper: Record) -> Record:
    """What may tell series apart, or give their unit or offset. Counts and dates would be taken for data."""
    return {
        key: value
        for key, value in wrapper.items()
        if (isinstance(value, str) and not (_is_stamp(value) or is_number(value) or names.STATUS(key)))
        or (type(value) in (int, str) and (names.TAG(key) or is_offset_heading(key)))
    }


def _flatten(record: Record, prefix: str = "", depth: int = 0) -> Iterator[tuple[str, Cell]]:
    for key, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            yield from _flatten(value, f"{prefix}{key}.", depth + 1)
        else:
            yield prefix + key, as_cell(value)
