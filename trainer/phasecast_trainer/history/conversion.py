"""A history in the unit that the user or a bundle names."""

from dataclasses import replace

import numpy as np

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.errors import require
from phasecast_trainer.history.history import History
from phasecast_trainer.history.values.units import measure


def in_unit(history: History, unit: str | None) -> History:
    """Converted, with a note, where the file names another unit. After --scale, `unit` is only a name."""
    if unit is None:
        return history
    (ours, base), (theirs, wanted) = measure(history.unit), measure(unit)
    named = replace(history, unit=unit)
    if history.rescaled or not (base and wanted) or (ours, base) == (theirs, wanted):
        return named
    if base == wanted:
        note = f"The load was converted from {history.unit} to {unit}."
        return replace(named, load=history.load * ours / theirs, notes=(*history.notes, note))
    mend = "Give --energy to turn energy into power" if base == f"{wanted}h" else "Give the factor as --scale"
    require(ours == theirs, f"The file is in {history.unit}, which does not convert to --unit {unit}. {mend}.")
    if base == f"{wanted}h" and history.interval == 3600:
        return named
    return replace(named, notes=(*history.notes, f"Warning: the file is in {history.unit}, not {unit}. {mend}."))


def for_bundle(history: History, spec: Spec) -> History:
    """In a bundle's unit, unless it is nearer the bundle's size as it stands: that unit may be only a name."""
    unit, magnitude = spec.unit, spec.training.magnitude if spec.training else 0.0
    if not measure(unit)[1] or measure(history.unit)[1] != measure(unit)[1]:
        return history
    converted = in_unit(history, unit)
    before, after = (float(np.nanmax(np.abs(one.load))) for one in (history, converted))
    return (
        history
        if magnitude and before and abs(np.log(before / magnitude)) < abs(np.log(after / magnitude))
        else converted
    )
