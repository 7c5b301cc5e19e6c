"""JSON that any parser accepts."""

import json
import math
from dataclasses import asdict, is_dataclass
from typing import Any

import numpy as np


def strict_json(document: Any) -> str:
    """Dataclasses become objects and arrays lists. NaN and the infinities, which JSON lacks, become null."""
    return json.dumps(_plain(document), allow_nan=False)


def _plain(value: Any) -> Any:
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
