"""A graph's tensors and nodes, as far as they are known without running it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

Shape: TypeAlias = tuple[int, ...]

MAX_RANK = 8
MAX_KNOWN = 64


class Tensor(NamedTuple):
    """`known` has the contents of a short int64 tensor that no input can change. Only these may decide a shape."""

    shape: Shape
    known: tuple[int, ...] | None = None

    @property
    def size(self) -> int:
        """An empty axis counts as one long, since a kernel may still walk the others."""
        return math.prod(length or 1 for length in self.shape)


class Cost(NamedTuple):
    """What a node gives, and what it takes beyond reading its inputs and writing its outputs once."""

    outputs: Sequence[Tensor]
    steps: int = 0
    scratch: int = 0


class UnfitError(ValueError):
    """Why a node or a tensor is refused. Whoever catches it knows which one that was."""


def expect(condition: object, fault: str = "its shapes or attributes do not fit together") -> None:
    if not condition:
        raise UnfitError(fault)


def axis_of(axis: int, rank: int) -> int:
    expect(-rank <= axis < rank)
    return axis % rank


def axes_of(axes: Sequence[int], rank: int) -> list[int]:
    places = [axis_of(axis, rank) for axis in axes]
    expect(len(set(places)) == len(places))
    return places


@dataclass(frozen=True, slots=True)
class Node:
    """`inputs` are by position, without the optional ones that were left out. `outputs` is their number."""

    inputs: dict[int, Tensor]
    attributes: dict[str, Any]
    outputs: int

    def shape(self, position: int = 0) -> Shape:
        return self.inputs[position].shape

    def number(self, name: str, default: int | None = None) -> int:
        value: Any = self.attributes.get(name, default)
        expect(type(value) is int)
        return int(value)

    def column(self, name: str) -> list[int]:
        """An attribute that is a list of whole numbers, of any length."""
        values: list[int] = self.attributes.get(name, [])
        expect(type(values) is list and all(type(value) is int for value in values[:1]))
        return values

    def numbers(self, name: str, position: int = -1) -> tuple[int, ...]:
        """A short list that is an attribute in some opsets and the input at `position` in others. Empty if absent."""
        if position not in self.inputs:
            expect(len(self.column(name)) <= MAX_KNOWN)
            return tuple(self.column(name))
        known = self.inputs[position].known
        expect(known is not None, f"its {name} must be constant, or the memory that it takes cannot be known")
        expect(name not in self.attributes)
        return known or ()

    def axis(self, default: int | None = None) -> int:
        return axis_of(self.number("axis", default), len(self.shape()))
