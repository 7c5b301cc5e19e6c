"""A vetted graph cut in two: the nodes that some outputs need, and the rest. Nodes and constants keep their bytes."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from phasecast_edge.bundle.guard.schema import GRAPH, MODEL, NODE, TENSOR
from phasecast_edge.bundle.guard.wire import Field, read_message, write_field

_IR_VERSION, _GRAPH, _OPSETS = 1, 7, 8  # fields of a model
_NODES, _NAME, _CONSTANTS, _INPUTS, _OUTPUTS = 1, 2, 5, 11, 12  # of a graph
_ANY_FLOATS = write_field(2, write_field(1, write_field(1, 1)))  # the type in a declaration


def _whole(name: str) -> Field:
    return Field(name, "text", repeated=True)


_PARTS = GRAPH | {_NODES: _whole("nodes"), _CONSTANTS: _whole("constants"), _INPUTS: _whole("inputs")}
_MODEL = MODEL | {_GRAPH: Field("graph", _PARTS), _OPSETS: _whole("opsets")}
_WIRING = NODE | {5: Field("attributes", "blob", repeated=True)}


class Halves(NamedTuple):
    """Two ONNX models. The `first` also gives the tensors that are `carried` over, and `second` takes only those."""

    first: bytes
    second: bytes
    carried: tuple[str, ...]


class _Node(NamedTuple):
    data: bytes
    inputs: list[bytes]
    outputs: list[bytes]


def halve(data: bytes, early: Sequence[str], late: str) -> Halves:
    """Raises ValueError where a half would hand an input straight on: older runtimes return it as freed memory.

    The carried tensors are declared as float32, so where one is not, onnxruntime refuses the halves.
    """
    model = read_message(_MODEL, data)
    graph = model["graph"]
    constants = {read_message(TENSOR, stored)["name"]: stored for stored in graph.get("constants", [])}
    first, second = _divide(graph.get("nodes", []), {name.encode() for name in early})
    made_late = {name for node in second for name in node.outputs}
    carried = sorted(_read_by(second) - made_late - constants.keys())
    if late.encode() not in made_late or not {name for node in first for name in node.outputs}.issuperset(carried):
        raise ValueError("the second half must compute its output, and only from what the first computes")

    def written(nodes: list[_Node], inputs: Iterable[bytes], outputs: list[bytes]) -> bytes:
        needed = _read_by(nodes).union(outputs)
        parts = {
            _NODES: [node.data for node in nodes],
            _NAME: [b"half"],
            _CONSTANTS: [stored for name, stored in constants.items() if name in needed],
            _INPUTS: inputs,
            _OUTPUTS: map(_declared, dict.fromkeys(outputs)),
        }
        body = b"".join(write_field(number, part) for number, group in parts.items() for part in group)
        opsets = b"".join(write_field(_OPSETS, opset) for opset in model.get("opsets", []))
        return write_field(_IR_VERSION, model["ir_version"]) + write_field(_GRAPH, body) + opsets

    return Halves(
        written(first, graph.get("inputs", []), [*map(str.encode, early), *carried]),
        written(second, map(_declared, carried), [late.encode()]),
        tuple(name.decode() for name in carried),
    )


def _divide(nodes: list[bytes], needed: set[bytes]) -> tuple[list[_Node], list[_Node]]:
    """Vetting has shown that every node comes after those that it reads."""
    first: list[_Node] = []
    second: list[_Node] = []
    for data in reversed(nodes):
        wiring = read_message(_WIRING, data)
        node = _Node(data, *([name for name in wiring.get(side, []) if name] for side in ("inputs", "outputs")))
        if needed.isdisjoint(node.outputs):
            second.append(node)
        else:
            first.append(node)
            needed.update(node.inputs)
    return first[::-1], second[::-1]


def _read_by(nodes: list[_Node]) -> set[bytes]:
    return {name for node in nodes for name in node.inputs}


def _declared(name: bytes) -> bytes:
    return write_field(1, name) + _ANY_FLOATS
