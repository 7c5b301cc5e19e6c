"""A stand-in for an array that records what numpy code does to it as ONNX nodes.

A model's `predict` is plain numpy. Called with arrays it computes in double precision; called with `Tensor`s it
builds the float32 graph. It must keep to the operations below, leave the batch axis first and of unknown length,
and never branch on values. Anything else raises at export.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from phasecast_edge.arrays import Floats
from phasecast_trainer.tracing.graph import Graph

_OPERATORS: dict[np.ufunc, str] = {
    np.add: "Add",
    np.subtract: "Sub",
    np.multiply: "Mul",
    np.true_divide: "Div",
    np.power: "Pow",
    np.matmul: "MatMul",
    np.negative: "Neg",
    np.absolute: "Abs",
    np.sign: "Sign",
    np.sqrt: "Sqrt",
    np.exp: "Exp",
    np.log: "Log",
    np.tanh: "Tanh",
    np.sin: "Sin",
    np.cos: "Cos",
    np.rint: "Round",
    np.maximum: "Max",
    np.minimum: "Min",
}
_LONGEST_PRODUCT = 20
"""Of a sum made as a product. onnxruntime keeps 16 copies of the weights, and a long sum is quick anyway."""


class Tensor(NDArrayOperatorsMixin):
    """A value in `graph`. `example` is what numpy computes for the example batch, which gives the shape."""

    def __init__(self, graph: Graph, name: str, example: Any) -> None:
        self.graph, self.name, self.example = graph, name, example

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.example.shape)

    def apply(self, operator: str, inputs: Sequence[Any], example: Any, **attributes: Any) -> "Tensor":
        """Add a node. Its inputs are tensors, names, or arrays that become float32 constants."""
        names = [
            x if isinstance(x, str) else x.name if isinstance(x, Tensor) else self.graph.constant(x) for x in inputs
        ]
        return Tensor(self.graph, self.graph.node(operator, names, **attributes)[0], example)

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise TypeError("this operation cannot be traced to ONNX")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            return NotImplemented
        if ufunc is np.square:
            return self * self
        if ufunc in (np.maximum, np.minimum) and np.isscalar(bound := inputs[1]):  # Max and Min are slow to start
            limits = [bound] if ufunc is np.maximum else ["", bound]
            return self.apply("Clip", [self, *limits], ufunc(self.example, bound))
        if ufunc not in _OPERATORS:
            return NotImplemented
        return self.apply(_OPERATORS[ufunc], inputs, ufunc(*map(_example, inputs)))

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: dict[str, Any]) -> Any:
        lower = _FUNCTIONS.get(function)
        return lower(self, *arguments, **options) if lower else NotImplemented

    def __getitem__(self, key: tuple[Any, ...]) -> "Tensor":
        """Axis by axis: a slice, a position, an array of positions, or None for a new axis."""
        if not isinstance(key, tuple) or not isinstance(key[0], slice) or key[0] != slice(None):
            raise TypeError("picking from the batch cannot be traced to ONNX")
        if len(self.shape) == 2:  # whatever the shape picked from a row, it is one node
            places = np.arange(self.shape[1])[key[1:]]
            if np.array_equal(places.ravel(), range(self.shape[1])):
                return self.reshape(-1, *places.shape)
            return self._pick(places, 1)
        result, axis = self, 0
        for index in key:
            if index is None:
                result = result.reshape(-1, *result.shape[1:axis], 1, *result.shape[axis:])
                axis += 1
            elif isinstance(index, slice) and index == slice(None):
                axis += 1
            else:
                places = np.arange(result.shape[axis])[index]
                result = result._pick(places, axis)
                axis += places.ndim
        return result

    def _pick(self, places: Any, axis: int) -> "Tensor":
        """A run of places is copied at once, where a gather would go one by one."""
        example = self.example.take(places, axis)
        if places.ndim == 1 and places.size and (np.diff(places) == 1).all():
            bounds = ([places[0]], [places[-1] + 1], [axis])
            return self.apply("Slice", [self, *map(self.graph.integers, bounds)], example)
        return self.apply("Gather", [self, self.graph.integers(places)], example, axis=axis)

    def reshape(self, *shape: int) -> "Tensor":
        """The first length must be -1, for the batch."""
        return self.apply("Reshape", [self, self.graph.integers(shape)], self.example.reshape(shape))

    def transpose(self, *axes: int) -> "Tensor":
        """The first axis must stay 0, for the batch."""
        return self.apply("Transpose", [self], self.example.transpose(axes), perm=list(axes))

    def sum(self, axis: int, keepdims: bool = False) -> "Tensor":
        if self.shape[axis] > _LONGEST_PRODUCT:
            example = self.example.sum(axis, keepdims=keepdims)
            return self.apply("ReduceSum", [self, self.graph.integers([axis])], example, keepdims=int(keepdims))
        return self._weigh(1, axis, keepdims)

    def mean(self, axis: int, keepdims: bool = False) -> "Tensor":
        return self._weigh(1 / self.shape[axis], axis, keepdims)

    def max(self, axis: int, keepdims: bool = False) -> "Tensor":
        return self._reduce("ReduceMax", np.max, axis, keepdims)

    def min(self, axis: int, keepdims: bool = False) -> "Tensor":
        return self._reduce("ReduceMin", np.min, axis, keepdims)

    def _weigh(self, weight: float, axis: int, keepdims: bool) -> "Tensor":
        """A sum along one of the last two axes. As a product it is quicker than onnxruntime's reductions."""
        weights, after = np.full(self.shape[axis], weight), len(self.shape) - 1 - axis
        if after > 1 or axis < 1:
            raise TypeError("only a sum along one of the last two axes can be traced to ONNX")
        total: Tensor = weights[None, :] @ self if after else self @ weights[:, None]
        return total if keepdims else total.reshape(-1, *self.shape[1:axis], *self.shape[axis + 1 :])

    def _reduce(self, operator: str, reduce: Callable[..., Any], axis: int, keepdims: bool) -> "Tensor":
        example = reduce(self.example, axis=axis, keepdims=keepdims)
        return self.apply(operator, [self], example, axes=[axis], keepdims=int(keepdims))


def _example(value: Any) -> Any:
    return value.example if isinstance(value, Tensor) else value


def _concatenate(tensor: Tensor, parts: Sequence[Any], axis: int) -> Tensor:
    return tensor.apply("Concat", parts, np.concatenate([_example(part) for part in parts], axis), axis=axis)


def _split(tensor: Tensor, _: Tensor, sections: int, axis: int) -> list[Tensor]:
    examples = np.split(tensor.example, sections, axis)
    names = tensor.graph.node("Split", [tensor.name], outputs=sections, axis=axis)
    return [Tensor(tensor.graph, *part) for part in zip(names, examples, strict=True)]


def _clip(tensor: Tensor, _: Tensor, low: float, high: float) -> Tensor:
    return tensor.apply("Clip", [tensor, low, high], np.clip(tensor.example, low, high))


_FUNCTIONS: dict[Any, Callable[..., object]] = {np.concatenate: _concatenate, np.split: _split, np.clip: _clip}


def trace(function: Callable[[dict[str, Floats]], Mapping[str, Floats]], example: Mapping[str, Floats]) -> bytes:
    """The ONNX model of a function from named `[batch, n]` arrays to named arrays."""
    graph = Graph()
    inputs = {name: cast(Floats, Tensor(graph, name, value)) for name, value in example.items()}
    outputs = cast(Mapping[str, Tensor], function(inputs))
    return graph.serialise(
        {name: value.shape[1:] for name, value in example.items()},
        {name: (tensor.name, tensor.shape[1:]) for name, tensor in outputs.items()},
    )
