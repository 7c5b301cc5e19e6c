"""Choosing a phase space for a series, with a sentence on how firm the choice is."""

from phasecast_edge.arrays import Floats
from phasecast_trainer.embedding.cao import choose_dimension
from phasecast_trainer.embedding.cc import choose_by_cc
from phasecast_trainer.embedding.mutual_information import choose_delay
from phasecast_trainer.models.interface import PhaseSpace

_LONGEST_DELAY = 400


def longest_delay(series: Floats, day: int) -> int:
    """A day, or as much as leaves most of the series to learn from."""
    return max(min(day, _LONGEST_DELAY, len(series) // 20), 2)


def space_by_cc(series: Floats, day: int) -> tuple[PhaseSpace, str]:
    choice = choose_by_cc(series, longest_delay(series, day))
    doubts = {
        "no clear delay": not choice.delay_found,
        f"no clear window, so dimension {choice.dimension} is a default": not choice.window_found,
    }
    return PhaseSpace("c-c", choice.delay, choice.dimension), _sentence("C-C method", doubts)


def space_by_information(series: Floats, day: int) -> tuple[PhaseSpace, str]:
    delay = choose_delay(series, longest_delay(series, day))
    dimension = choose_dimension(series, delay.delay)
    doubts = {
        "no clear delay": not delay.found,
        f"Cao finds no dimension, so {dimension.dimension} is a default": not dimension.found,
    }
    space = PhaseSpace("mutual-information-cao", delay.delay, dimension.dimension)
    return space, _sentence("mutual information and Cao's method", doubts)


def _sentence(method: str, doubts: dict[str, bool]) -> str:
    return "; ".join([method, *(doubt for doubt, applies in doubts.items() if applies)])
