"""`auto`: the pre-trained network, blended with four kinds of model trained on the feeder's own phase space."""

import numpy as np
from scipy.special import expit, logit

from phasecast_edge.arrays import Floats
from phasecast_edge.errors import require
from phasecast_edge.grid import spoken
from phasecast_trainer.auto.band import calibrate
from phasecast_trainer.auto.ensemble import windows
from phasecast_trainer.auto.inflection_classifier import fit_combined_alerting
from phasecast_trainer.auto.past_days import PastDays
from phasecast_trainer.auto.trained_candidates import Trial, describe_band
from phasecast_trainer.auto.wide_inputs import WideInputs
from phasecast_trainer.auto.with_network import Blend, BlendedDetector, choose_shares
from phasecast_trainer.inflection.events import alert_leads
from phasecast_trainer.model_base.interface import Alerting, Fit
from phasecast_trainer.model_base.options import MODEL_OPTIONS
from phasecast_trainer.model_base.phase_space import space_by_cc
from phasecast_trainer.model_base.task import Task
from phasecast_trainer.model_base.weather_input import with_weather
from phasecast_trainer.pretrained.forecaster import Pretrained, longest_horizon

MAX_TRAINED_HORIZON = 288
"""Beyond it, the network forecasts alone."""


def fit(task: Task) -> Fit:
    """Validate in time order, then refit what was kept on all the history."""
    longest = max(longest_horizon(task.interval), MAX_TRAINED_HORIZON)
    require(task.horizon <= longest, f"auto forecasts at most {longest} steps: give a longer --interval")
    has_network = longest_horizon(task.interval) > 0
    for option in task.options.given:
        require(has_network, f"{MODEL_OPTIONS[option]} needs slots of 1 min to 1 h, not {spoken(task.interval)}")
    task.progress("Finding the delay and dimension (C-C method)")
    space, basis = space_by_cc(task.fitting_series, task.day)
    wide = WideInputs(PastDays.supported(task), space, min(task.horizon, MAX_TRAINED_HORIZON))
    widened = f"{basis}; widened by the calendar and {wide.days.count} past days ({wide.days.clock} clock)"
    return (_with_network if has_network else _trained_alone)(task, wide, {"phase space": widened})


def _trained_alone(task: Task, wide: WideInputs, structure: dict[str, str]) -> Fit:
    trial = Trial.run(task, wide)
    final, examples = trial.refit()
    band, intervals = trial.band(final, examples)
    structure |= {"network": "not used at this interval", "blend": trial.summary, "intervals": intervals}
    classifier, chances, summary = fit_combined_alerting(task, wide)
    return Fit(final, wide.space, structure, trial.holdout, band, Alerting(classifier, chances, summary))


def _with_network(task: Task, wide: WideInputs, structure: dict[str, str]) -> Fit:
    weather = with_weather(task)[1] if task.options.weather else None
    network = Pretrained(
        task.interval, task.horizon, alert_leads(task.interval), task.options.holidays, wide.days.clock
    )
    task.progress("Running the pre-trained network")
    own, widths, odds = _on_holdout(task, network)
    truth, holdout, ensemble = task.holdout_targets, own, None
    shares: Floats = np.zeros(task.horizon)
    if task.horizon <= MAX_TRAINED_HORIZON:
        trial = Trial.run(task, wide)
        shares = choose_shares(truth - own, truth - trial.holdout, task.interval)
        holdout, ensemble = own + shares * (trial.holdout - own), trial.refit()[0] if shares.any() else None
        structure |= {"network": _describe_network(task, own, trial.holdout, shares), "blend": trial.summary}
    stretch = np.sqrt(calibrate(widths + 1e-9, truth - holdout))  # half of the way: the gateway does the rest
    blend = Blend(network, ensemble, shares, stretch, weather)
    structure["intervals"] = describe_band(widths * stretch, truth - holdout)
    classifier, chances, summary = fit_combined_alerting(task, wide)
    chances = expit((odds + logit(np.clip(chances, 1e-9, 1 - 1e-9))) / 2)
    alerting = Alerting(BlendedDetector(network, classifier), chances, f"the network, and {summary}")
    return Fit(blend, wide.space, structure, holdout, blend, alerting, blend)


def _on_holdout(task: Task, network: Pretrained) -> tuple[Floats, Floats, Floats]:
    """The forecasts, the widths `[origin, step, side]` and the inflections' odds."""
    parts = [
        (network.predict(window), np.stack(network.widths(window), axis=2), network.odds(window))
        for window in windows(task, network.reads, task.holdout)
    ]
    forecasts, widths, odds = map(np.concatenate, zip(*parts, strict=True))
    return forecasts, widths, odds


def _describe_network(task: Task, own: Floats, trained: Floats, shares: Floats) -> str:
    persistence = task.past.load[task.holdout, None]
    baseline, *errors = (np.nanmean(np.abs(task.holdout_targets - x)) for x in (persistence, own, trained))
    network, candidates = np.array(errors) / (baseline or 1.0)
    return (
        f"{1 - shares.mean():.0%} of the forecast is the pre-trained network's ({network:.2f}), "
        f"and the rest the trained blend's ({candidates:.2f})"
    )
