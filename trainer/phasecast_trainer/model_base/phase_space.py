"""Choosing a phase space for a series, with a sentence on how firm the choice is."""

from collections.abc import Callable

from phasecast_edge.arrays import Floats
from phasecast_edge.errors import require
from phasecast_trainer.embedding.cao import choose_dimension
from phasecast_trainer.embedding.cc import FALLBACK_DIMENSION, choose_by_cc
from phasecast_trainer.embedding.mutual_information import choose_delay
from phasecast_trainer.model_base.interface import PhaseSpace
from phasecast_trainer.model_base.task import Task

_LONGEST_DELAY = 400
_LONGEST_VECTOR = 10_000

Method = Callable[[Floats, int, int | None, int | None], tuple[PhaseSpace, str]]
"""From a series, the slots in a day, and the delay or the dimension if one is already settled."""


def choose_space(task: Task, series: Floats, method: Method) -> tuple[PhaseSpace, str]:
    """By `method`, for whatever the options leave open."""
    delay, dimension = task.options.delay, task.options.dimension
    if not task.options.embedding:
        space = PhaseSpace("none", 1, dimension or FALLBACK_DIMENSION)
        return space, f"none: the newest {space.dimension} readings"
    if delay and dimension:
        space, basis = PhaseSpace("given", delay, dimension), "delay and dimension given"
    else:
        space, basis = method(series, task.day, delay, dimension)
    span, most = int(space.lags[-1]), min(len(series) // 2, _LONGEST_VECTOR)
    require(
        span <= most or not (delay or dimension),
        f"delay {space.delay} and dimension {space.dimension} reach {span} steps back, and this history allows "
        f"{most}: lower --delay or --dimension",
    )
    return space, basis


def longest_delay(series: Floats, day: int) -> int:
    """A day, or as much as leaves most of the series to learn from."""
    return max(min(day, _LONGEST_DELAY, len(series) // 20), 2)


def space_by_cc(
    series: Floats, day: int, delay: int | None = None, dimension: int | None = None
) -> tuple[PhaseSpace, str]:
    choice = choose_by_cc(series, longest_delay(series, day))
    space = PhaseSpace("c-c", delay or choice.delay, dimension or choice.dimension)
    remarks = {
        "delay given": delay,
        "dimension given": dimension,
        "no clear delay": not (delay or choice.delay_found),
        f"no clear window, so dimension {space.dimension} is a default": not (dimension or choice.window_found),
    }
    return space, _sentence("C-C method", remarks)


def space_by_information(
    series: Floats, day: int, delay: int | None = None, dimension: int | None = None
) -> tuple[PhaseSpace, str]:
    remarks: dict[str, int | None] = {"delay given": delay, "dimension given": dimension}
    if delay is None:
        information = choose_delay(series, longest_delay(series, day))
        delay, remarks["no clear delay"] = information.delay, not information.found
    if dimension is None:
        cao = choose_dimension(series, delay)
        dimension = cao.dimension
        remarks[f"Cao finds no dimension, so {dimension} is a default"] = not cao.found
    space = PhaseSpace("mutual-information-cao", delay, dimension)
    return space, _sentence("mutual information and Cao's method", remarks)


def _sentence(method: str, remarks: dict[str, int | None]) -> str:
    return "; ".join([method, *(remark for remark, applies in remarks.items() if applies)])
