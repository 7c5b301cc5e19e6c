"""Every model by name. A model is a module with `fit(task: Task) -> Fit`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING

from phasecast_edge.errors import require
from phasecast_trainer.model_base.options import MODEL_OPTIONS, TrainOptions

if TYPE_CHECKING:
    from phasecast_trainer.model_base.interface import Fit
    from phasecast_trainer.model_base.task import Task


@dataclass(frozen=True)
class Model:
    """`takes` are the `MODEL_OPTIONS` that it obeys."""

    module: str
    takes: tuple[str, ...] = ()


_SPACE = ("embedding", "delay", "dimension")

# Modules are named, not imported, so that listing the models does not load scikit-learn.
MODELS = {
    "auto": Model("auto", ("weather", "weather_forecast", "holidays")),
    "psr-dbn": Model("psr_dbn", (*_SPACE, "search", "layers", "backprop", "pretraining")),
    "psr-dnn": Model("psr_dnn", (*_SPACE, "search", "layers", "backprop")),
    "wavelet-local": Model("wavelet_local", (*_SPACE, "levels")),
    "chaotic-rbf": Model("chaotic_rbf", (*_SPACE, "layers")),
    "lmd-bbo-rbf": Model("lmd_bbo_rbf", (*_SPACE, "layers", "bbo", "weather")),
    "persistence": Model("persistence"),
    "seasonal": Model("seasonal"),
}


def check_model(name: str) -> str:
    require(name in MODELS, f"there is no model {name!r}: choose from {', '.join(MODELS)}")
    return name


def takers(option: str) -> list[str]:
    """The models that take one of `MODEL_OPTIONS`."""
    return [name for name, model in MODELS.items() if option in model.takes]


def check_taken(options: TrainOptions, models: Sequence[str]) -> None:
    """Refuse an option that none of `models` takes, since it would be ignored."""
    for option in options.given:
        require(
            any(option in MODELS[check_model(name)].takes for name in models),
            f"{MODEL_OPTIONS[option]} does not apply to {' or '.join(models)}: "
            f"drop it, or choose {' or '.join(takers(option))}",
        )


def narrowed(options: TrainOptions, model: str) -> TrainOptions:
    """The options for one of several models: those that it does not take go back to their defaults."""
    untaken = MODEL_OPTIONS.keys() - MODELS[check_model(model)].takes
    return replace(options, model=model, **{name: getattr(TrainOptions, name) for name in untaken})


def fit_model(task: "Task") -> "Fit":
    name = check_model(task.options.model)
    check_taken(task.options, [name])
    fitted: Fit = import_module(f"phasecast_trainer.models.{MODELS[name].module}").fit(task)
    return fitted
