"""What the user can choose about training."""

from dataclasses import dataclass

DEFAULT_MODEL = "psr-dbn"
DEFAULT_HORIZON = 12


@dataclass(frozen=True, kw_only=True)
class TrainOptions:
    """`horizon` is in steps. `unit` replaces the one that the history file gave."""

    model: str = DEFAULT_MODEL
    horizon: int = DEFAULT_HORIZON
    unit: str | None = None
    seed: int = 0
    sharp_threshold: float = 0.1
    sharp_arm: int = 3600
    sharp_smoothing: int = 900
    """The inflection rule: the least sharp degree, and in seconds the arm and the smoothing to either side."""
