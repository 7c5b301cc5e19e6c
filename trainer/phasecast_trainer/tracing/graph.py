"""An ONNX graph under construction."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

# The newest that every onnxruntime from 1.21 on runs; onnx's own defaults are ahead of the runtime.
IR_VERSION, OPSETS = 8, {"": 17, "ai.onnx.ml": 5}


class Graph:
    def __init__(self) -> None:
        self._nodes: dict[bytes, onnx.NodeProto] = {}
        self._constants: dict[tuple[str, tuple[int, ...], bytes], onnx.TensorProto] = {}

    def constant(self, value: Any, dtype: type = np.float32) -> str:
        """The name of a constant. Equal ones are stored once, however many steps of a recursion use them."""
        array: Any = np.asarray(value, dtype)
        key = (array.dtype.str, array.shape, array.tobytes())
        if key not in self._constants:
            self._constants[key] = numpy_helper.from_array(array, f"c{len(self._constants)}")
        return self._constants[key].name

    def integers(self, value: Any) -> str:
        return self.constant(value, np.int64)

    def node(self, operator: str, inputs: Sequence[str], outputs: int = 1, **attributes: Any) -> list[str]:
        """The names of a node's outputs. One that repeats an earlier node is that node."""
        node = helper.make_node(operator, inputs, [], **attributes)
        key = node.SerializeToString()
        node.output.extend(f"t{len(self._nodes)}_{i}" for i in range(outputs))
        return list(self._nodes.setdefault(key, node).output)

    def serialise(self, inputs: Mapping[str, Sequence[int]], outputs: Mapping[str, tuple[str, Sequence[int]]]) -> bytes:
        """Shapes are without the batch axis. `outputs` gives each public name its tensor's name and shape."""
        nodes = _published(self._nodes.values(), {name: inner for name, (inner, _) in outputs.items()})
        graph = helper.make_graph(
            nodes,
            "phasecast",
            [_declare(name, shape) for name, shape in inputs.items()],
            [_declare(name, shape) for name, (_, shape) in outputs.items()],
            list(self._constants.values()),
        )
        opsets = [helper.make_opsetid(domain, version) for domain, version in OPSETS.items()]
        model = helper.make_model(graph, ir_version=IR_VERSION, opset_imports=opsets, producer_name="phasecast")
        onnx.checker.check_model(model)
        serialised: bytes = model.SerializeToString()
        return serialised


def _published(nodes: Iterable[onnx.NodeProto], outputs: Mapping[str, str]) -> list[onnx.NodeProto]:
    """The nodes, with the outputs under their public names. Only one that has a name already costs a copy."""
    nodes, public = list(nodes), {inner: name for name, inner in outputs.items()}
    nodes += [helper.make_node("Identity", [inner], [name]) for name, inner in outputs.items()]
    made = {name: public.get(name, name) for node in nodes for name in node.output}
    for node in nodes:
        node.input[:] = [made.get(name, name) for name in node.input]
        node.output[:] = [made[name] for name in node.output]
    return [node for node in nodes if node.input != node.output]


def _declare(name: str, shape: Sequence[int]) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, ["batch", *shape])
