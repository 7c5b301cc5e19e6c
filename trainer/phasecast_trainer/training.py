"""From a history to a trained model with its intervals, its alerts and its hold-out errors."""

from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.spec import MAX_HORIZON, Inflection
from phasecast_edge.errors import require
from phasecast_trainer.history.history import History
from phasecast_trainer.inflection.events import Events
from phasecast_trainer.inflection.sharp_rbf import fit_sharp_alerting
from phasecast_trainer.model_base.holdout_band import HoldoutBand
from phasecast_trainer.model_base.interface import (
    LOAD_INPUTS,
    Band,
    Detector,
    Forecaster,
    Offer,
    PhaseSpace,
    Reads,
    Window,
    graph_outputs,
)
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.model_base.task import Progress, Task
from phasecast_trainer.models.table import check_model, fit_model


@dataclass(frozen=True)
class Trained:
    """`holdout` is the forecasts at the task's hold-out origins, in the task's units like `rule`."""

    task: Task
    forecaster: Forecaster
    band: Band
    detector: Detector
    offer: Offer | None
    rule: Inflection
    space: PhaseSpace
    structure: dict[str, str]
    holdout: Floats

    @property
    def reads(self) -> Reads:
        return self.forecaster.reads | self.band.reads | self.detector.reads

    def outputs(self, inputs: dict[str, Floats]) -> dict[str, Floats]:
        """The whole graph: the gateway's inputs to its outputs, both in the load's own unit."""
        scale = self.task.scale
        window = Window({name: x / scale if name in LOAD_INPUTS else x for name, x in inputs.items()}, self.reads.lags)
        outputs = graph_outputs(window, self.forecaster, self.band, self.detector, self.offer)
        return {name: x if name == "inflection" else x * scale for name, x in outputs.items()}


def train(history: History, options: TrainOptions, progress: Progress = lambda _: None) -> Trained:
    _check(history, options)
    with threadpool_limits(1):  # with more, the order of sums and so the bundle would depend on the machine
        progress("Checking for outliers")
        task = Task.prepare(history, options, progress)
        fit = fit_model(task)
        holdout = task.forecast_holdout(fit.forecaster) if fit.holdout is None else fit.holdout
        band = fit.band or HoldoutBand.fit(task.holdout_targets - holdout)
        progress("Fitting the inflection model")
        events = Events.find(task)
        alerting = fit.alerting or fit_sharp_alerting(task, events)
        rule, result = events.tuned_rule(task.holdout, alerting.holdout)
    verdict = f"F1 {result.f1:.2f} on the hold-out's {result.events} inflections"
    structure = fit.structure | {"alerts": f"{alerting.summary}; {verdict}"}
    return Trained(task, fit.forecaster, band, alerting.detector, fit.offer, rule, fit.space, structure, holdout)


def _check(history: History, options: TrainOptions) -> None:
    check_model(options.model)
    require(1 <= options.horizon <= MAX_HORIZON, f"the horizon must be 1 to {MAX_HORIZON} steps, not {options.horizon}")
    require(options.seed >= 0, f"the seed must be 0 or more, not {options.seed}")
    require(len(options.unit or "") <= 32, "the unit must be at most 32 characters, such as MW")
