"""The candidates that are trained on a feeder's own history: tried on the hold-out, then refitted on all of it."""

from dataclasses import dataclass, replace

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.core.scoring import TAIL
from phasecast_trainer.auto.band import ConditionalBand, calibrate
from phasecast_trainer.auto.blend import choose_weights
from phasecast_trainer.auto.candidates import CANDIDATES, Examples
from phasecast_trainer.auto.ensemble import Ensemble, fit_ensemble, windows
from phasecast_trainer.auto.wide_inputs import WideInputs
from phasecast_trainer.model_base.holdout_band import HoldoutBand
from phasecast_trainer.model_base.task import Task


@dataclass(frozen=True)
class Trial:
    """The weighted candidates as fitted before the hold-out, and their forecasts on it."""

    task: Task
    ensemble: Ensemble
    examples: Examples
    holdout: Floats
    summary: str

    @classmethod
    def run(cls, task: Task, wide: WideInputs) -> "Trial":
        ensemble, examples = fit_ensemble(task, wide, CANDIDATES, task.split)
        alone, truth = _holdout_forecasts(task, ensemble), task.holdout_targets
        errors: dict[str, Floats] = {name: (truth - forecast)[~np.isnan(truth)] for name, forecast in alone.items()}
        weights = choose_weights(errors, reserves=("linear", "persistence"))  # the others hold the linear one already
        holdout = np.sum([alone[name] * weight for name, weight in weights.items()], axis=0)
        return cls(task, replace(ensemble, weights=weights), examples, holdout, _describe_blend(weights, errors))

    def refit(self) -> tuple[Ensemble, Examples]:
        task, weights = self.task, self.ensemble.weights
        final, examples = fit_ensemble(task, self.ensemble.wide, weights, len(task.past.load))
        return replace(final, weights=weights), examples

    def band(self, final: Ensemble, examples: Examples) -> tuple[ConditionalBand, str]:
        """For the refitted candidates, where they forecast alone."""
        task, errors = self.task, self.task.holdout_targets - self.holdout
        band = ConditionalBand.fit(self.ensemble, self.examples, task.rng("band"))
        widths = np.concatenate([band.widths(window) for window in windows(task, band.reads, task.holdout)])
        stretch = calibrate(widths, errors)
        band = replace(ConditionalBand.fit(final, examples, task.rng("band")), stretch=stretch)
        return band, describe_band(widths * stretch, errors)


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


def describe_band(widths: Floats, errors: Floats) -> str:
    def pinball(below: Floats, above: Floats) -> float:
        outside = np.maximum(-below - errors, 0) + np.maximum(errors - above, 0)
        return float(np.nanmean(TAIL * (below + above) + outside))

    fixed = HoldoutBand.fit(errors)
    ratio = pinball(widths[..., 0], widths[..., 1]) / (pinball(fixed.below, fixed.above) or np.inf)
    return f"follow the conditions; pinball loss {ratio:.2f} of fixed widths' on the hold-out"
