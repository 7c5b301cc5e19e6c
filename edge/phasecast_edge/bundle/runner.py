"""One ONNX graph in onnxruntime, on one thread."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import onnxruntime

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.guard.vetting import vet_graph
from phasecast_edge.bundle.halves import halve
from phasecast_edge.errors import InputError


class Outputs(NamedTuple):
    """`forecast`, `p10` and `p90` are `[batch, horizon]`; `inflection` is `[batch, lead, kind]`."""

    forecast: Floats
    p10: Floats
    p90: Floats
    inflection: Floats


_CURVES, _INFLECTION = Outputs._fields[:3], Outputs._fields[3]


class ModelError(Exception):
    """The graph failed while it ran."""


class Runner:
    """The graph runs in two halves where it can, so that a forecast need not wait for the inflection scores."""

    def __init__(self, graph: bytes) -> None:
        vet_graph(graph)
        try:
            first, second, self._carried = halve(graph, _CURVES, _INFLECTION)
            self._first, self._second = _open(first), _open(second)
        except (ValueError, KeyError):
            self._first, self._second, self._carried = _open(graph), None, (_INFLECTION,)
        self._fetched = (*_CURVES, *self._carried)

    def run(self, inputs: dict[str, Floats]) -> Outputs:
        (forecast, p10, p90), finish = self.start(inputs)
        return Outputs(forecast, p10, p90, finish())

    def start(self, inputs: dict[str, Floats]) -> tuple[list[Floats], Callable[[], Floats]]:
        """The forecast, p10 and p90, and a function that gives the inflection scores."""
        results = _run(self._first, self._fetched, inputs)
        return results[:3], partial(self._finish, results[3:])

    def _finish(self, carried: list[Floats]) -> Floats:
        if self._second is None:
            return carried[0]
        return _run(self._second, (_INFLECTION,), dict(zip(self._carried, carried, strict=True)))[0]


def _open(graph: bytes) -> Any:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1  # idle pool threads spin
    options.enable_cpu_mem_arena = False  # an arena for each of fifty models would hold memory for nothing
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL  # no faster, and larger
    options.execution_order = onnxruntime.ExecutionOrder.PRIORITY_BASED  # the file's own, which suits the caches
    options.log_severity_level = 4  # errors arrive as exceptions
    options.add_session_config_entry("session.load_model_format", "ONNX")  # as it was vetted, with no guessing
    try:
        session = onnxruntime.InferenceSession(
            graph, options, providers=["CPUExecutionProvider"], read_config_from_model=False
        )
    except Exception as error:  # onnxruntime's errors share no base class
        raise InputError(f"onnxruntime cannot load it: {error}") from None
    # The Python wrapper keeps a copy of the file and checks each call for GPUs. What it wraps has the same `run`.
    return getattr(session, "_sess", session)


def _run(session: Any, outputs: Sequence[str], inputs: dict[str, Floats]) -> list[Floats]:
    try:
        results: list[Floats] = session.run(outputs, inputs, None)
    except Exception as error:
        raise ModelError(str(error)) from None
    return results
