"""An ONNX graph under construction."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

# The newest that every onnxruntime from 1.21 on runs; onnx's own defaults are ahead of the runtime.
IR_VERSION, OPSETS = 8, {"": 17, "ai.onnx.ml": 3}


class Graph:
    def __init__(self) -> None:
        self._nodes: list[onnx.NodeProto] = []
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
        names = [f"t{len(self._nodes)}_{i}" for i in range(outputs)]
        self._nodes.append(helper.make_node(operator, inputs, names, **attributes))
        return names

    def serialise(self, inputs: Mapping[str, Sequence[int]], outputs: Mapping[str, tuple[str, Sequence[int]]]) -> bytes:
        """Shapes are without the batch axis. `outputs` gives each public name its tensor's name and shape."""
        nodes = self._nodes + [helper.make_node("Identity", [inner], [name]) for name, (inner, _) in outputs.items()]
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


def _declare(name: str, shape: Sequence[int]) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, ["batch", *shape])
