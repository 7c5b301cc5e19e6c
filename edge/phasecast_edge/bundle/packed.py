"""Long arrays in spec.json, where a list of numbers would take ten times the memory."""

from base64 import b64decode, b64encode
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.errors import InputError

LARGEST = 1e90


@dataclass(frozen=True)
class Packed:
    """Little-endian doubles, in Base64."""

    float64: str

    def __post_init__(self) -> None:
        try:
            is_bounded = not (np.abs(self.values) > LARGEST).any()
        except ValueError:
            raise InputError("float64 must be doubles in Base64") from None
        if not is_bounded:
            raise InputError("float64 holds a value beyond 1e90")

    @cached_property
    def values(self) -> Floats:
        return np.frombuffer(b64decode(self.float64, validate=True), "<f8")


def pack(values: Floats) -> Packed:
    return Packed(b64encode(values.astype("<f8").tobytes()).decode())
