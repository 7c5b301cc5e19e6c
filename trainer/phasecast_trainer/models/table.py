"""Every model by name. A model is a module with `fit(task: Task) -> Fit`."""

from importlib import import_module
from typing import TYPE_CHECKING

from phasecast_edge.errors import require

if TYPE_CHECKING:
    from phasecast_trainer.models.interface import Fit
    from phasecast_trainer.models.task import Task

# Modules are named, not imported, so that listing the models does not load scikit-learn.
MODELS = {
    "psr-dbn": "psr_dbn",
    "persistence": "persistence",
    "seasonal": "seasonal",
}


def check_model(name: str) -> str:
    require(name in MODELS, f"there is no model {name!r}: choose from {', '.join(MODELS)}")
    return name


def fit_model(task: "Task") -> "Fit":
    fitted: Fit = import_module(f"phasecast_trainer.models.{MODELS[check_model(task.options.model)]}").fit(task)
    return fitted
