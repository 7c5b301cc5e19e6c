"""`auto`: a blend of four kinds of model on a phase space widened by daily and weekly delays."""

from dataclasses import replace

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.core.scoring import TAIL
from phasecast_edge.errors import require
from phasecast_trainer.auto.band import ConditionalBand, calibrate
from phasecast_trainer.auto.blend import choose_weights
from phasecast_trainer.auto.candidates import CANDIDATES
from phasecast_trainer.auto.ensemble import Ensemble, fit_ensemble, windows
from phasecast_trainer.auto.inflection_classifier import fit_combined_alerting
from phasecast_trainer.auto.past_days import PastDays
from phasecast_trainer.auto.wide_inputs import WideInputs
from phasecast_trainer.model_base.holdout_band import HoldoutBand
from phasecast_trainer.model_base.interface import Fit
from phasecast_trainer.model_base.phase_space import space_by_cc
from phasecast_trainer.model_base.task import Task

MAX_HORIZON = 288


def fit(task: Task) -> Fit:
    """Validate in time order, then refit what was kept on all the history."""
    require(task.horizon <= MAX_HORIZON, f"auto forecasts at most {MAX_HORIZON} steps: give a longer --interval")
    task.progress("Finding the delay and dimension (C-C method)")
    space, basis = space_by_cc(task.fitting_series, task.day)
    wide = WideInputs(PastDays.supported(task), space, task.horizon)

    trial, examples = fit_ensemble(task, wide, CANDIDATES, task.split)
    alone, truth = _holdout_forecasts(task, trial), task.holdout_targets
    errors: dict[str, Floats] = {name: (truth - forecast)[~np.isnan(truth)] for name, forecast in alone.items()}
    weights = choose_weights(errors, reserves=("linear", "persistence"))  # the others hold the linear forecast already
    holdout = np.sum([alone[name] * weight for name, weight in weights.items()], axis=0)
    band = ConditionalBand.fit(replace(trial, weights=weights), examples, task.rng("band"))
    widths = np.concatenate([band.widths(window) for window in windows(task, wide.reads, task.holdout)])
    stretch = calibrate(widths, truth - holdout)

    final, examples = fit_ensemble(task, wide, weights, len(task.past.load))
    final = replace(final, weights=weights)
    band = replace(ConditionalBand.fit(final, examples, task.rng("band")), stretch=stretch)
    task.progress("Weighing the evidence for inflections")
    structure = {
        "phase space": f"{basis}; widened by the calendar and {wide.days.count} past days ({wide.days.clock} clock)",
        "blend": _describe_blend(weights, errors),
        "intervals": _describe_band(widths * stretch, truth - holdout),
    }
    return Fit(final, space, structure, holdout, band, fit_combined_alerting(task, wide))


def _holdout_forecasts(task: Task, ensemble: Ensemble) -> dict[str, Floats]:
    parts = [
        [replace(ensemble, weights={name: 1.0}).predict(window) for name in ensemble.members]
        for window in windows(task, ensemble.reads, task.holdout)
    ]
    return dict(zip(ensemble.members, np.concatenate(parts, axis=1), strict=True))


def _describe_blend(weights: dict[str, float], errors: dict[str, Floats]) -> str:
    baseline = np.abs(errors["persistence"]).mean() or 1.0
    ratios = {name: np.abs(error).mean() / baseline for name, error in errors.items()}
    kept = ", ".join(f"{weight:.0%} {name} ({ratios[name]:.2f})" for name, weight in weights.items())
    dropped = ", ".join(f"{name} ({ratio:.2f})" for name, ratio in ratios.items() if name not in weights)
    reason = f"; dropped as no help: {dropped}" if dropped else ""
    return f"{kept}{reason}. In brackets, each one's hold-out error over persistence's"


def _describe_band(widths: Floats, errors: Floats) -> str:
    def pinball(below: Floats, above: Floats) -> float:
        outside = np.maximum(-below - errors, 0) + np.maximum(errors - above, 0)
        return float(np.nanmean(TAIL * (below + above) + outside))

    fixed = HoldoutBand.fit(errors)
    ratio = pinball(widths[..., 0], widths[..., 1]) / (pinball(fixed.below, fixed.above) or np.inf)
    return f"follow the conditions; pinball loss {ratio:.2f} of fixed widths' on the hold-out"
