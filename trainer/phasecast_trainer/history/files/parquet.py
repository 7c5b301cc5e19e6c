"""Parquet files with flat columns."""

from typing import Any

import numpy as np

from phasecast_edge.errors import InputError
from phasecast_trainer.history import limits
from phasecast_trainer.history.files.layout import NoTableError
from phasecast_trainer.history.files.typed import as_cell
from phasecast_trainer.history.table import Column, Table
from phasecast_trainer.history.wording import quoted


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1")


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
