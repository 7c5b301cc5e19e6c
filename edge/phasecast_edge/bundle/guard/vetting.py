"""Working out what one forecast takes, from the file alone.

With no loops, and no shape that depends on the data, every tensor's size follows from the inputs' shapes. Memory is
counted as if nothing were ever freed, because onnxruntime chooses the order of the nodes and keeps what is constant.
"""

import math
import struct
from dataclasses import dataclass, field
from typing import Any

from phasecast_edge.bundle.guard.node import MAX_KNOWN, MAX_RANK, Node, Tensor, UnfitError, expect
from phasecast_edge.bundle.guard.operators import INT64, ITEM_BYTES, OPSETS, RULES
from phasecast_edge.bundle.guard.schema import ATTRIBUTE_FIELDS, EXTERNAL, MEND, MODEL
from phasecast_edge.bundle.guard.wire import DAMAGED, MAX_FIELDS, Message, read_message
from phasecast_edge.errors import InputError, TooNewError, require

MAX_NODES = 40_000
MAX_VALUES = 16_000_000
MAX_STEPS = 250_000_000
_SMALLER = "train a smaller model, or a shorter horizon"
_UINT8 = 2
_FAULTS = (ValueError, LookupError, TypeError, ArithmeticError)


@dataclass
class Demand:
    """For a batch of one: every tensor by name, the `values` computed, and the `steps` of arithmetic."""

    tensors: dict[bytes, Tensor] = field(default_factory=dict)
    values: int = 0
    steps: int = 0

    def define(self, name: bytes, tensor: Tensor) -> None:
        expect(name and name not in self.tensors, f"the name {_shown(name)} is not unique")
        self.tensors[name] = tensor

    def charge(self, values: int, steps: int) -> None:
        self.values, self.steps = self.values + values, self.steps + steps
        if self.values > MAX_VALUES:
            raise InputError(f"a forecast would hold more than the limit of {MAX_VALUES:,} values: {_SMALLER}")
        if self.steps > MAX_STEPS:
            raise InputError(f"a forecast would take more than the limit of {MAX_STEPS:,} operations: {_SMALLER}")


def vet_graph(data: bytes) -> Demand:
    """Raises InputError unless `data` is a plain ONNX graph that a gateway can afford."""
    require(data[4:8] != b"ORTM", f"it is in onnxruntime's own .ort format; {MEND}")
    model = read_message(MODEL, data)
    require("graph" in model, DAMAGED)
    _check_opsets(model.get("opsets", []))
    graph, demand, place = model["graph"], Demand(), "an input or a constant"
    nodes = graph.get("nodes", [])
    require(len(nodes) <= MAX_NODES, f"it has more than the limit of {MAX_NODES:,} nodes: {_SMALLER}")
    try:
        for declared in graph.get("inputs", []):
            demand.define(declared["name"], tensor := _input(declared))
            demand.charge(tensor.size, 0)
        for stored in graph.get("constants", []):
            demand.define(stored["name"], _constant(stored, data))
        for number, node in enumerate(nodes):
            place = f"node {number} ({_shown(node.get('operator', b''))})"
            _add_node(node, data, demand)
        place = "a declared tensor"
        for declared in graph.get("declared", []):
            _check_declared(declared, demand.tensors[declared["name"]])
    except InputError:
        raise
    except _FAULTS as error:
        fault = error if isinstance(error, UnfitError) else "something that it needs is missing or malformed"
        raise InputError(f"{place} is refused: {fault}; {MEND}") from None
    return demand


def _check_opsets(opsets: list[Message]) -> None:
    for opset in opsets:
        domain, version = opset.get("domain", b""), opset.get("version")
        require(domain in OPSETS, f"it uses the custom operator domain {_shown(domain)}; {MEND}")
        if version not in OPSETS[domain]:
            raise TooNewError(f"it uses opset {version}: upgrade phasecast, or train again")


def _add_node(node: Message, data: bytes, demand: Demand) -> None:
    domain, operator, names = node.get("domain", b""), node["operator"], node["outputs"]
    expect(domain in RULES, f"it is of the custom operator domain {_shown(domain)}")
    expect(operator in RULES[domain], "this phasecast does not allow that operator, though a newer one may")
    inputs = {position: demand.tensors[name] for position, name in enumerate(node.get("inputs", [])) if name}
    attributes = {each["name"]: _attribute(each, data) for each in node.get("attributes", [])}
    expect(len(attributes) == len(node.get("attributes", [])))
    cost = RULES[domain][operator](Node(inputs, {name.decode(): v for name, v in attributes.items()}, len(names)))
    expect(len(names) <= len(cost.outputs))
    written = sum(_checked(tensor).size for tensor in cost.outputs[: len(names)])
    demand.charge(written + cost.scratch, written + cost.steps + sum(tensor.size for tensor in inputs.values()))
    for name, tensor in zip(names, cost.outputs, strict=False):
        if name:
            demand.define(name, tensor)


def _attribute(attribute: Message, data: bytes) -> Any:
    kind = ATTRIBUTE_FIELDS[attribute["type"]]
    expect(attribute.keys() <= {"name", "type", "note", kind})
    if kind == "tensor":
        stored, tensor = attribute[kind], _constant(attribute[kind], data)
        if attribute["name"] == b"nodes_modes":  # the one table of a tree ensemble whose values need vetting
            expect(stored["type"] == _UINT8 and len(stored["raw"]) <= MAX_FIELDS)
            return tensor._replace(known=tuple(data[stored["raw"].start : stored["raw"].stop]))
        return tensor
    return attribute.get(kind, []) if kind.endswith("s") else attribute[kind]


def _constant(stored: Message, data: bytes) -> Tensor:
    """Its shape must be that of the data which the file holds, so that the file's size bounds it."""
    require(not stored.get("location"), EXTERNAL)
    expect(stored.get("type") in ITEM_BYTES, "it must hold plain numbers")
    tensor = _checked(Tensor(tuple(stored.get("dims", []))))
    count, is_index = math.prod(tensor.shape), stored["type"] == INT64
    (held,) = [stored[key] for key in ("raw", "floats", "int32s", "int64s") if key in stored] or [[]]
    wanted = count * ITEM_BYTES[stored["type"]] if isinstance(held, range) else count
    expect(len(held) == wanted, "it does not hold as many values as its shape says")
    if not is_index or count > MAX_KNOWN:
        return tensor
    expect(not stored.keys() & {"floats", "int32s"})
    known = struct.unpack_from(f"<{count}q", data, held.start) if isinstance(held, range) else tuple(held)
    return tensor._replace(known=known)


def _checked(tensor: Tensor) -> Tensor:
    expect(len(tensor.shape) <= MAX_RANK and min(tensor.shape, default=0) >= 0)
    return tensor


def _lengths(declared: Message) -> list[int | None] | None:
    """None for a length, or a whole shape, that is left open."""
    shape = declared.get("type", {}).get("tensor", {}).get("shape")
    if shape is None:
        return None
    return [axis["length"] if isinstance(axis.get("length"), int) else None for axis in shape.get("dims", [])]


def _input(declared: Message) -> Tensor:
    lengths = _lengths(declared) or []
    is_plain = len(lengths) == 2 and lengths[0] in (None, 1) and lengths[1] and declared["type"]["tensor"]["type"] == 1
    expect(is_plain, "an input must be float32 [batch, a fixed width]")
    return _checked(Tensor((1, lengths[1] or 0)))


def _check_declared(declared: Message, tensor: Tensor) -> None:
    """onnxruntime believes a declared shape, and would compute from a false one."""
    if (lengths := _lengths(declared)) is not None:
        agrees = len(lengths) == len(tensor.shape) and all(
            a in (None, b) for a, b in zip(lengths, tensor.shape, strict=True)
        )
        expect(agrees, f"{_shown(declared['name'])} has shape {tensor.shape}, not the one declared")


def _shown(name: bytes) -> str:
    return repr(name[:40].decode(errors="replace"))
