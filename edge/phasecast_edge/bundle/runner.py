"""One ONNX graph in onnxruntime, on one thread."""

from typing import NamedTuple

import onnxruntime

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.guard.vetting import vet_graph
from phasecast_edge.errors import InputError


class Outputs(NamedTuple):
    """`forecast`, `p10` and `p90` are `[batch, horizon]`; `inflection` is `[batch, lead, kind]`."""

    forecast: Floats
    p10: Floats
    p90: Floats
    inflection: Floats


class ModelError(Exception):
    """The graph failed while it ran."""


class Runner:
    def __init__(self, graph: bytes) -> None:
        vet_graph(graph)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1  # idle pool threads spin
        options.enable_cpu_mem_arena = False  # an arena for each of fifty models would hold memory for nothing
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL  # no faster, and larger
        options.log_severity_level = 4  # errors arrive as exceptions
        options.add_session_config_entry("session.load_model_format", "ONNX")  # as it was vetted, with no guessing
        try:
            session = onnxruntime.InferenceSession(
                graph, options, providers=["CPUExecutionProvider"], read_config_from_model=False
            )
        except Exception as error:  # onnxruntime's errors share no base class
            raise InputError(f"onnxruntime cannot load it: {error}") from None
        # The Python wrapper keeps a copy of the file and checks each call for GPUs. What it wraps has the same `run`.
        self._session = getattr(session, "_sess", session)

    def run(self, inputs: dict[str, Floats]) -> Outputs:
        try:
            return Outputs(*self._session.run(Outputs._fields, inputs, None))
        except Exception as error:
            raise ModelError(str(error)) from None
