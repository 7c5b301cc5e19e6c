"""One ONNX graph in onnxruntime, on one thread."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import onnxruntime

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.guard.vetting import vet_graph
from phasecast_edge.errors import InputError


class Outputs(NamedTuple):
    """`forecast`, `p10` and `p90` are `[batch, horizon]`; `inflection` is `[batch, lead, kind]`.

    `features` is `[batch, horizon, feature]` in the load's unit, where the graph offers any to the gateway's learner.
    """

    forecast: Floats
    p10: Floats
    p90: Floats
    inflection: Floats
    features: Floats | None = None

    def given(self) -> dict[str, Floats]:
        return {name: output for name, output in self._asdict().items() if output is not None}


class ModelError(Exception):
    """The graph failed while it ran."""


class Runner:
    def __init__(self, graph: bytes) -> None:
        vet_graph(graph)
        with _as_path(graph) as path, _hushed():
            try:
                self._session = onnxruntime.InferenceSession(
                    path or graph, _options(), providers=["CPUExecutionProvider"], read_config_from_model=False
                )
            except Exception as error:  # onnxruntime's errors share no base class
                reason = str(error).replace(f" from {path}", "")
                raise InputError(f"onnxruntime cannot load it: {reason}") from None
        self._session.disable_fallback()  # it would open the path again, which by then is another file's
        has_features = any(output.name == "features" for output in self._session.get_outputs())
        self._outputs = Outputs._fields if has_features else Outputs._fields[:-1]

    def run(self, inputs: dict[str, Floats]) -> Outputs:
        try:
            return Outputs(*self._session.run(self._outputs, inputs))
        except Exception as error:
            raise ModelError(str(error)) from None


def _options() -> onnxruntime.SessionOptions:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1  # idle pool threads spin
    options.enable_cpu_mem_arena = False  # an arena for each of fifty models would hold memory for nothing
    options.enable_mem_pattern = False  # one block for a whole run would keep landing somewhere new in the heap
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL  # no faster, and larger
    options.execution_order = onnxruntime.ExecutionOrder.PRIORITY_BASED  # the file's own, which suits the caches
    options.log_severity_level = 4  # errors arrive as exceptions
    options.add_session_config_entry("session.load_model_format", "ONNX")  # as it was vetted, with no guessing
    return options


@contextmanager
def _hushed() -> Iterator[None]:
    """Debian's build prints hundreds of harmless "Schema error" lines as it loads its first graph."""
    with ExitStack() as stack:
        if onnxruntime.__file__.startswith("/usr/lib/python3/dist-packages/"):
            stack.callback(os.close, stderr := os.dup(2))
            stack.callback(os.dup2, stderr, 2)
            os.dup2(stack.enter_context(Path(os.devnull).open("wb")).fileno(), 2)
        yield


@contextmanager
def _as_path(graph: bytes) -> Iterator[str | None]:
    """The path of a nameless copy in memory, where the system can make one.

    A session that is given bytes holds on to them for life. The bundle's own file will not do either, since it may be
    replaced between the vetting and the loading.
    """
    path = None
    with ExitStack() as stack:
        if sys.platform == "linux":
            with suppress(OSError, AttributeError):  # a Python built for an old C library has no memfd_create
                descriptor = os.memfd_create("graph")
                stack.callback(os.close, descriptor)
                copy = Path(f"/proc/self/fd/{descriptor}")
                copy.write_bytes(graph)
                path = str(copy)
        yield path
