"""The shapes that come of operators which move values about without computing on them."""

import math

from phasecast_edge.bundle.guard.node import MAX_KNOWN, Cost, Node, Shape, Tensor, axes_of, axis_of, expect


def broadcast(*shapes: Shape) -> Shape:
    result = [1] * max(map(len, shapes))
    for shape in shapes:
        for axis, length in enumerate(shape, len(result) - len(shape)):
            if length != 1:
                expect(result[axis] in (1, length))
                result[axis] = length
    return tuple(result)


def with_axis(shape: Shape, axis: int, *lengths: int) -> Shape:
    return (*shape[:axis], *lengths, *shape[axis + 1 :])


def identity(node: Node) -> Cost:
    return Cost([node.inputs[0]])


def constant(node: Node) -> Cost:
    (value,) = node.attributes.values()
    expect(isinstance(value, Tensor) and "value" in node.attributes, "its value must be a tensor")
    return Cost([value])


def shape_of(node: Node) -> Cost:
    lengths = node.shape()[node.number("start", 0) : node.number("end", len(node.shape()))]
    return Cost([Tensor((len(lengths),), lengths)])


def constant_of_shape(node: Node) -> Cost:
    return Cost([Tensor(node.numbers("shape", 0))])


def expand(node: Node) -> Cost:
    return Cost([Tensor(broadcast(node.shape(), node.numbers("shape", 1)))])


def tile(node: Node) -> Cost:
    return Cost([Tensor(tuple(a * b for a, b in zip(node.shape(), node.numbers("repeats", 1), strict=True)))])


def pad(node: Node) -> Cost:
    pads, shape = node.numbers("pads", 1), node.shape()
    expect(len(pads) == 2 * len(shape) and min(pads) >= 0 and 3 not in node.inputs)
    return Cost([Tensor(tuple(length + sum(pads[axis :: len(shape)]) for axis, length in enumerate(shape)))])


def reshape(node: Node) -> Cost:
    old, wanted = node.shape(), node.numbers("shape", 1)
    new = tuple(old[i] if n == 0 and not node.number("allowzero", 0) else n for i, n in enumerate(wanted))
    if -1 in new:
        new = with_axis(new, new.index(-1), math.prod(old) // -math.prod(new))
    expect(math.prod(new) == math.prod(old))
    return Cost([node.inputs[0]._replace(shape=new)])


def flatten(node: Node) -> Cost:
    shape, axis = node.shape(), node.number("axis", 1)
    expect(abs(axis) <= len(shape))
    return Cost([Tensor((math.prod(shape[:axis]), math.prod(shape[axis:])))])


def squeeze(node: Node) -> Cost:
    shape = node.shape()
    axes = axes_of(node.numbers("axes", 1), len(shape))
    expect((axes or 1 not in node.inputs) and all(shape[axis] == 1 for axis in axes))
    kept = (length for axis, length in enumerate(shape) if length != 1 or (axes and axis not in axes))
    return Cost([node.inputs[0]._replace(shape=tuple(kept))])


def unsqueeze(node: Node) -> Cost:
    shape, axes = list(node.shape()), node.numbers("axes", 1)
    for axis in sorted(axes_of(axes, len(shape) + len(axes))):
        shape.insert(axis, 1)
    return Cost([node.inputs[0]._replace(shape=tuple(shape))])


def transpose(node: Node) -> Cost:
    shape = node.shape()
    order = node.numbers("perm") or range(len(shape))[::-1]
    expect(sorted(order) == list(range(len(shape))))
    return Cost([Tensor(tuple(shape[axis] for axis in order))])


def concat(node: Node) -> Cost:
    parts, axis = list(node.inputs.values()), node.axis()
    expect(len({(len(part.shape), with_axis(part.shape, axis)) for part in parts}) == 1)
    shape = with_axis(node.shape(), axis, sum(part.shape[axis] for part in parts))
    if len(shape) == 1 and shape[0] <= MAX_KNOWN and all(part.known is not None for part in parts):
        return Cost([Tensor(shape, tuple(value for part in parts for value in part.known or ()))])
    return Cost([Tensor(shape)])


def split(node: Node) -> Cost:
    shape, axis = node.shape(), node.axis(0)
    lengths = node.numbers("split", 1) or (shape[axis] // node.outputs,) * node.outputs
    expect(sum(lengths) == shape[axis] and node.number("num_outputs", node.outputs) == len(lengths))
    return Cost([Tensor(with_axis(shape, axis, length)) for length in lengths])


def gather(node: Node) -> Cost:
    table, places = node.inputs[0], node.inputs[1]
    shape = with_axis(table.shape, node.axis(0), *places.shape)
    if len(table.shape) == 1 and table.known and places.known:
        return Cost([Tensor(shape, tuple(table.known[axis_of(i, len(table.known))] for i in places.known))])
    return Cost([Tensor(shape)])


def gather_elements(node: Node) -> Cost:
    return Cost([Tensor(node.shape(1))])


def slice_of(node: Node) -> Cost:
    shape, known = node.inputs[0]
    starts, ends = node.numbers("starts", 1), node.numbers("ends", 2)
    axes = axes_of(node.numbers("axes", 3) or range(len(starts)), len(shape))
    for axis, start, end, step in zip(axes, starts, ends, node.numbers("steps", 4) or [1] * len(axes), strict=True):
        # Going backwards from beyond either end, Python, ONNX and onnxruntime each clamp in their own way.
        expect(step > 0 or (start >= -shape[axis] and end < shape[axis]))
        cut = slice(start, end, step)
        known = known[cut] if known and len(shape) == 1 else None
        shape = with_axis(shape, axis, len(range(shape[axis])[cut]))
    return Cost([Tensor(shape, known)])
