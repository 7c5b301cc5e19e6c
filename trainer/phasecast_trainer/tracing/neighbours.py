"""Looking up the nearest rows of a constant library, for arrays or tensors."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_trainer.tracing.tensor import Tensor

_BLOCK_ROWS = 256


def nearest_rows(queries: Floats, library: Floats, count: int, tables: Sequence[Floats]) -> list[Floats]:
    """Of each table, `[batch, count, columns]`: its rows for the `count` library vectors nearest to each query.

    They come in no set order. Vectors should be centred, as float32 ranks them by an expanded square.
    """
    lengths = np.square(library).sum(axis=1) / 2
    tensor: Any = queries
    if isinstance(tensor, Tensor):
        places = _nearest(tensor.example, library, lengths, count)
        closeness = tensor @ library.T - lengths
        _, found = tensor.graph.node("TopK", [closeness.name, tensor.graph.integers([count])], outputs=2, axis=1)
        return [cast(Floats, tensor.apply("Gather", [table, found], table[places], axis=0)) for table in tables]
    places = _nearest(queries, library, lengths, count)
    return [table[places] for table in tables]


def _nearest(queries: Floats, library: Floats, lengths: Floats, count: int) -> Any:
    blocks = np.array_split(queries, -(-len(queries) // _BLOCK_ROWS))
    return np.concatenate([np.argpartition(lengths - x @ library.T, count - 1)[:, :count].copy() for x in blocks])
