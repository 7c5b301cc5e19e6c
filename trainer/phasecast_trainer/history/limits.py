"""How much the reader takes. Ten years of readings a minute, in three columns, fit."""

from phasecast_edge.errors import InputError

MOST_BYTES = 256 * 2**20  # a file, both as it is and unpacked
MOST_CELLS = 30_000_000
MOST_COLUMNS = 2_000
MOST_MEMBERS = 1_000  # files in one zip
MOST_SLOTS = 20_000_000

_MEND = "Export fewer columns or series, or split it by time and give the parts together."


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"It holds more than the limit of {MOST_BYTES // 2**20} MiB, unpacked. {_MEND}")


def check_shape(rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(f"It has more than the limit of {MOST_COLUMNS:,} columns. {_MEND}")
    if rows * columns > MOST_CELLS:
        raise InputError(f"It has more than the limit of {MOST_CELLS:,} cells. {_MEND}")
