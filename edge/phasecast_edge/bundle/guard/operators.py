"""Every operator that a bundle may use, with a rule for the shapes and the cost of its node.

To allow one more, give it a rule here and a case in the tests, which hold each rule against onnxruntime.
"""

import math
from collections.abc import Callable

from phasecast_edge.bundle.guard import arranging
from phasecast_edge.bundle.guard.arranging import broadcast, with_axis
from phasecast_edge.bundle.guard.node import Cost, Node, Tensor, axes_of, expect
from phasecast_edge.bundle.guard.trees import compact_trees, tree_ensemble

Rule = Callable[[Node], Cost]

ITEM_BYTES = {1: 4, 2: 1, 3: 1, 4: 2, 5: 2, 6: 4, 7: 8, 9: 1, 10: 2, 11: 8}
"""By ONNX's number for each type of value allowed: floats, integers and booleans."""
INT64 = 7
_PACKED_COLUMNS = 16
_SORTING_STEPS = 32


def _same_shape(node: Node) -> Cost:
    return Cost([Tensor(node.shape())])


def _elementwise(node: Node) -> Cost:
    result = Tensor(broadcast(*(tensor.shape for tensor in node.inputs.values())))
    return Cost([result], result.size * len(node.inputs))


def _cast(node: Node) -> Cost:
    expect(node.number("to") in ITEM_BYTES, "it must give plain numbers")
    return arranging.identity(node) if node.number("to") == INT64 else _same_shape(node)


def _product(result: Tensor, inner: int, columns: int) -> Cost:
    """onnxruntime keeps a padded copy of the weights for each node, even where nodes share them."""
    return Cost([result], result.size * inner, inner * (columns + -columns % _PACKED_COLUMNS))


def _matmul(node: Node) -> Cost:
    left, right = node.shape(0), node.shape(1)
    columns = right[-1:] if len(right) > 1 else ()
    expect(left[-1] == right[-1 - len(columns)])
    result = Tensor(broadcast(left[:-2], right[:-2]) + left[-2:-1] + columns)
    return _product(result, left[-1], math.prod(columns))


def _gemm(node: Node) -> Cost:
    rows, inner = node.shape(0)[:: -1 if node.number("transA", 0) else 1]
    same, columns = node.shape(1)[:: -1 if node.number("transB", 0) else 1]
    expect(inner == same)
    return _product(Tensor((rows, columns)), inner, columns)


def _linear_regressor(node: Node) -> Cost:
    (rows, inner), targets = node.shape(), node.number("targets", 1)
    expect(len(node.attributes["coefficients"]) == inner * targets)
    return _product(Tensor((rows, targets)), inner, targets)


def _reduced(node: Node, axes: list[int]) -> Cost:
    keep = node.number("keepdims", 1)
    expect(keep in (0, 1))
    return Cost([Tensor(tuple(1 if i in axes else n for i, n in enumerate(node.shape()) if keep or i not in axes))])


def _reduce(node: Node) -> Cost:
    rank, leave = len(node.shape()), node.number("noop_with_empty_axes", 0)
    expect(leave in (0, 1))
    return _reduced(node, axes_of(node.numbers("axes", 1) or range(0 if leave else rank), rank))


def _arg_extreme(node: Node) -> Cost:
    return _reduced(node, [node.axis(0)])


def _top_k(node: Node) -> Cost:
    (count,) = node.numbers("k", 1)
    size = node.inputs[0].size
    return Cost([Tensor(with_axis(node.shape(), node.axis(-1), count))] * 2, _SORTING_STEPS * size, size)


def _windows(node: Node, channels: int, kernel: tuple[int, ...]) -> Tensor:
    """The result of sliding a kernel along every axis after the first two."""
    batch, _, *lengths = node.shape()
    rank = len(lengths)
    expect(node.attributes.get("auto_pad", b"NOTSET") == b"NOTSET", "its padding must be given as `pads`")
    strides, gaps = (node.numbers(name) or (1,) * rank for name in ("strides", "dilations"))
    pads = node.numbers("pads") or (0,) * 2 * rank
    expect(len(pads) == 2 * rank and min(pads) >= 0 and min(kernel + strides + gaps) > 0)
    spare = [
        length + sum(pads[axis::rank]) - gap * (width - 1) - 1
        for axis, (length, width, gap) in enumerate(zip(lengths, kernel, gaps, strict=True))
    ]
    expect(min(spare) >= 0 and not node.number("ceil_mode", 0))
    return Tensor((batch, channels, *(room // stride + 1 for room, stride in zip(spare, strides, strict=True))))


def _pool(node: Node) -> Cost:
    kernel = node.numbers("kernel_shape")
    result = _windows(node, node.shape()[1], kernel)
    return Cost([result] * 2, result.size * math.prod(kernel))


def _convolve(node: Node) -> Cost:
    weights = node.inputs[1]
    expect(node.numbers("kernel_shape") in ((), weights.shape[2:]))
    result = _windows(node, weights.shape[0], weights.shape[2:])
    steps = result.size * math.prod(weights.shape[1:])
    return Cost([result], steps, weights.size + steps * node.shape()[1] // math.prod(weights.shape[:2]))


def _each(names: str, rule: Rule) -> dict[bytes, Rule]:
    return dict.fromkeys(names.encode().split(), rule)


_STANDARD: dict[bytes, Rule] = {
    **_each("Abs Neg Sign Sqrt Reciprocal Exp Log Erf Round Floor Ceil Clip Not IsNaN IsInf", _same_shape),
    **_each("Sin Cos Tan Asin Acos Atan Sinh Cosh Tanh Asinh Acosh Atanh", _same_shape),
    **_each("Sigmoid HardSigmoid Relu LeakyRelu Elu Selu Gelu Softplus Softsign Softmax LogSoftmax", _same_shape),
    **_each("CumSum LayerNormalization BatchNormalization", _same_shape),
    **_each("Add Sub Mul Div Pow Mod Max Min Sum Mean PRelu Where And Or Xor", _elementwise),
    **_each("Equal Less LessOrEqual Greater GreaterOrEqual", _elementwise),
    **_each("ReduceSum ReduceMean ReduceMax ReduceMin ReduceProd", _reduce),
    **_each("ReduceL1 ReduceL2 ReduceSumSquare ReduceLogSumExp", _reduce),
    **_each("ArgMax ArgMin", _arg_extreme),
    **_each("MaxPool AveragePool", _pool),
    b"Cast": _cast,
    b"Conv": _convolve,
    b"Gemm": _gemm,
    b"MatMul": _matmul,
    b"TopK": _top_k,
    b"Concat": arranging.concat,
    b"Constant": arranging.constant,
    b"ConstantOfShape": arranging.constant_of_shape,
    b"Expand": arranging.expand,
    b"Flatten": arranging.flatten,
    b"Gather": arranging.gather,
    b"GatherElements": arranging.gather_elements,
    b"Identity": arranging.identity,
    b"Pad": arranging.pad,
    b"Reshape": arranging.reshape,
    b"Shape": arranging.shape_of,
    b"Slice": arranging.slice_of,
    b"Split": arranging.split,
    b"Squeeze": arranging.squeeze,
    b"Tile": arranging.tile,
    b"Transpose": arranging.transpose,
    b"Unsqueeze": arranging.unsqueeze,
}

RULES: dict[bytes, dict[bytes, Rule]] = {
    b"": _STANDARD,
    b"ai.onnx.ml": {
        b"LinearRegressor": _linear_regressor,
        b"Scaler": _same_shape,
        b"TreeEnsemble": compact_trees,
        b"TreeEnsembleRegressor": tree_ensemble,
    },
}
"""By domain and operator."""

OPSETS = {b"": range(13, 22), b"ai.onnx.ml": range(1, 6)}
"""The versions of each domain for which the rules hold."""
