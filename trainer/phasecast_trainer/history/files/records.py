"""Formats that name their own columns: JSON Lines, a JSON array of objects, and Parquet."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from phasecast_edge.errors import InputError
from phasecast_trainer.history import limits
from phasecast_trainer.history.files.layout import NoTableError, store
from phasecast_trainer.history.files.typed import as_cell
from phasecast_trainer.history.table import Cell, Column, NumberedRow, Table
from phasecast_trainer.history.wording import quoted

_DEEPEST = 4


def is_json(text: str) -> bool:
    return re.match(r'\s*(\[\s*)?\{\s*["}]', text[:1000]) is not None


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
    """A few broken lines, as a killed logger leaves, pass as empty records and are reported as having no stamp."""
    whole = text.lstrip().startswith("[")
    if not whole:
        limits.check_shape(text.count("\n"), 2)
    parts = [text] if whole else text.split("\n")
    allowed = 0 if whole else max(1, len(parts) // 100)
    for line, part in enumerate(parts, 1):
        try:
            if part.strip():
                yield from enumerate(json.loads(part), 1) if whole else [(line, json.loads(part))]
        except (ValueError, RecursionError) as error:
            allowed -= 1
            if allowed < 0 or len(parts) == 1:
                line += getattr(error, "lineno", 1) - 1
                raise InputError(f"Line {line} is not whole JSON. Write one object a line.") from error
            yield line, {}


def _flatten(record: dict[str, object], prefix: str = "", depth: int = 0) -> Iterator[tuple[str, Cell]]:
    for key, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            yield from _flatten(value, f"{prefix}{key}.", depth + 1)
        else:
            yield prefix + key, as_cell(value)


def read_parquet(content: bytes) -> Table:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        facts = parquet.read_metadata(pa.BufferReader(content))
        limits.check_shape(facts.num_rows, facts.num_columns)
        limits.check_bytes(sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups)))
        # Text stays dictionary-coded, or one long value repeated in every row would fill the memory.
        flat = [field.name for field in facts.schema.to_arrow_schema() if not pa.types.is_nested(field.type)]
        file = parquet.ParquetFile(pa.BufferReader(content), read_dictionary=flat)
        table = file.read(flat, use_threads=False)
        if not table.num_rows:
            raise NoTableError("It has no rows of readings.")
        columns = tuple(_column(name, at, table.column(at)) for at, name in enumerate(table.column_names))
    except (pa.ArrowException, OSError, UnicodeError, KeyError, OverflowError) as error:
        raise InputError(f"The Parquet file cannot be read ({quoted(error)}). Export it again.") from error
    return Table(columns, np.arange(1, table.num_rows + 1), np.zeros(table.num_rows, dtype=bool))


def _column(name: str, position: int, values: Any) -> Column:
    import pyarrow as pa

    values = values.combine_chunks()
    values.validate(full=True)
    coded = values if pa.types.is_dictionary(values.type) else values.dictionary_encode()
    distinct = coded.dictionary
    if pa.types.is_timestamp(distinct.type) and distinct.type.tz:
        texts = distinct.cast(pa.timestamp(distinct.type.unit)).cast(pa.string()).to_pylist()
        cells = [f"{text}Z" for text in texts]
    elif pa.types.is_floating(distinct.type) or pa.types.is_decimal(distinct.type):
        cells = distinct.cast(pa.string()).cast(pa.float64()).to_pylist()  # by text, so a float32 4.1 stays 4.1
    elif pa.types.is_duration(distinct.type):
        cells = distinct.cast(pa.duration("s"), safe=False).to_pylist()
    else:
        cells = distinct.cast(pa.string()).to_pylist()
    merged = Column.of([*map(as_cell, cells), ""])
    codes = merged.codes[coded.indices.cast(pa.int64()).fill_null(len(cells)).to_numpy()]
    return Column(name, position, merged.cells, codes).take(np.ones(len(codes), dtype=bool))
