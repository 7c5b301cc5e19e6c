"""How one series is to be treated. The fields are configuration keys of a `[[series]]` table."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from phasecast_edge.errors import require
from phasecast_edge.grid import WEEK


class Term(NamedTuple):
    """A part of the load: the channel that its readings come on, its sign times its scale, and a name for its state."""

    channel: str
    factor: float
    key: str


@dataclass(frozen=True, kw_only=True)
class Settings:
    mode: Literal["mean", "nearest", "hold"] = "mean"
    counter: bool = False
    """Whether the values are running totals of energy, whose rise per hour is the load."""
    terms: tuple[Term, ...] = field(default=(), init=False)
    """No key, but made from `counter`, `plus` and `minus`. Empty for a load that is one plain source."""
    grace: float = 10.0
    """Seconds past a slot's end before it closes without a later reading."""
    max_hold: float = 3600.0
    """Seconds for which a value stands in `hold` mode."""
    sensitivity: float = 0.5
    """Of inflection alerts: 0 raises none, 0.5 is the balance found in training, and more raises more."""
    overload_above: float | None = None
    reverse_flow_below: float | None = None
    """The limits, in the bundle's unit and with the load's own sign."""
    limit_probability: float = 0.4
    """How likely passing a limit must be, anywhere in the horizon, for an alert."""
    learning: bool = True
    """Whether the gateway corrects the forecasts by what it learns, where the bundle offers that."""

    def __post_init__(self) -> None:
        require(not (self.counter and self.mode == "nearest"), 'a counter is read between its stamps: remove "nearest"')
        require(self.grace >= 0, f"grace must be 0 seconds or more, not {self.grace:g}")
        require(0 < self.max_hold <= WEEK, f"max_hold must be above 0 and at most {WEEK} seconds")
        require(0 <= self.sensitivity <= 1, f"sensitivity must be from 0 to 1, not {self.sensitivity:g}")
        require(0.01 <= self.limit_probability <= 0.99, "limit_probability must be from 0.01 to 0.99")
        require(math.isfinite((self.overload_above or 0) + (self.reverse_flow_below or 0)), "a limit must be finite")
        if self.overload_above is not None and self.reverse_flow_below is not None:
            require(self.reverse_flow_below < self.overload_above, "reverse_flow_below must be below overload_above")
