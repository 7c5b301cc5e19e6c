"""The findings as tables, as plain words and as a JSON document."""

from dataclasses import asdict
from typing import Any

import numpy as np

from phasecast_edge.bundle.spec import KINDS
from phasecast_edge.grid import HOUR, iso, spoken
from phasecast_edge.local_time import clock_time
from phasecast_trainer.analysis import shape_report
from phasecast_trainer.analysis.findings import Findings
from phasecast_trainer.analysis.nonlinearity import LEVEL, MAX_FILLED, MIN_POINTS, SURROGATES
from phasecast_trainer.embedding.surrogates import SurrogateTest
from phasecast_trainer.reports.table import MISSING, Table, amount, fixed


def scope(found: Findings) -> str:
    history, zone = found.history, found.history.timezone
    start, end = (clock_time(time, zone) for time in (history.start, history.end))
    span = f"from {start} to {end}, in slots of {spoken(history.interval)}"
    return " ".join([f"The {found.name} {span}. Times are in {zone}.", *found.faults])


def opening(found: Findings) -> list[str | Table]:
    """The load's shape. Its highest value may have been taken for a spike, which a planner must know."""
    history, shape = found.history, found.shape
    extremes, profile, reverse_flow = shape_report.sentences(shape, history)
    low, high = float(np.nanmin(history.load)), float(np.nanmax(history.load))
    if low < shape.duration[-1] or high > shape.duration[0]:
        extremes += f" Spikes and stuck stretches are left out; with them it is from {amount(low)} to {amount(high)}."
    return [extremes, profile, shape_report.duration_table(shape, history), reverse_flow]


def tables(found: Findings) -> list[Table]:
    if found.constant:
        return []
    return [_space_table(found), *([_exponent_table(found)] if found.nonlinearity else [])]


def verdict(found: Findings) -> list[str]:
    if found.constant:
        return ["The load is constant, so it has no phase space and nothing to learn. Check --value-column."]
    return [_on_nonlinearity(found), _on_space(found), *_on_holes(found), _on_inflections(found)]


def document(found: Findings) -> dict[str, Any]:
    history, result = found.history, found.nonlinearity
    exponents = {name.lower(): asdict(test) | {"p_value": test.p_value} for name, test in _per_hour(found).items()}
    counts = dict(zip(KINDS, found.events.points.sum(axis=0), strict=True))
    return {
        "series": found.name.replace(" ", "_"),
        "start": iso(history.start),
        "end": iso(history.end),
        "interval": history.interval,
        "unit": history.unit,
        "timezone": history.timezone,
        "faults": found.faults,
        **shape_report.document(found.shape),
        "cc": found.cc,
        "mutual_information": found.information,
        "cao": found.cao,
        "lyapunov_per_hour": {"points": result.points, **exponents} if result else None,
        "nonlinear": result.nonlinear if result else None,
        "component_std": {"wavelet": found.wavelet.std(axis=1), "lmd": found.lmd.std(axis=1)},
        "inflections": counts | {"per_day": found.inflections_per_day},
        "verdict": verdict(found),
    }


def _per_hour(found: Findings) -> dict[str, SurrogateTest]:
    result, steps = found.nonlinearity, HOUR / found.history.interval
    tests = {"Rosenstein": result.rosenstein, "Wolf": result.wolf} if result else {}
    return {name: SurrogateTest(test.value * steps, test.surrogates * steps) for name, test in tests.items()}


def _space_table(found: Findings) -> Table:
    cc, information, cao = found.cc, found.information, found.cao
    methods = (
        ("C-C", cc.delay, cc.delay_found, cc.dimension, cc.window_found),
        ("mutual information and Cao", information.delay, information.found, cao.dimension, cao.found),
    )
    rows = [
        [
            method,
            f"{delay} ({spoken(delay * found.history.interval)}{'' if delay_found else ', unclear'})",
            f"{dimension}{'' if dimension_found else ' (a default)'}",
        ]
        for method, delay, delay_found, dimension, dimension_found in methods
    ]
    return Table("Phase space", ["method", "delay in steps", "dimension"], rows, labels=3)


def _exponent_table(found: Findings) -> Table:
    rows = []
    for name, test in _per_hour(found).items():
        value, low, high = (fixed(x, ".3f") for x in (test.value, test.surrogates.min(), test.surrogates.max()))
        rows.append([name, value, MISSING if low == MISSING else f"{low} to {high}", fixed(test.p_value)])
    return Table("Largest Lyapunov exponent, per hour", ["method", found.name, f"{SURROGATES} surrogates", "p"], rows)


def _on_nonlinearity(found: Findings) -> str:
    result = found.nonlinearity
    if result is None:
        return (
            f"Nonlinearity was not tested. That takes {MIN_POINTS} varying slots in a row, in whole days, with no "
            f"hole over an hour and at most {MAX_FILLED:.0%} missing."
        )
    tested = spoken(result.points * found.history.interval)
    twins = f"{SURROGATES} random series with the same values and spectrum"
    if not result.nonlinear:
        return (
            f"There is no evidence that the {found.name} is nonlinear. Over the {tested} tested, its exponent, the "
            f"rate at which like states part, is not below those of all {twins}. Noise has a positive exponent too. "
            "A backtest will say whether anything beats a simple model."
        )
    agreed = result.wolf.p_value <= LEVEL
    return (
        f"The {found.name} {'is' if agreed else 'may be'} nonlinear. Over the {tested} tested, its exponent, the rate "
        f"at which like states part, is below those of all {twins}, "
        f"{'by both methods' if agreed else 'by the method of Rosenstein but not that of Wolf'}. Chance does that "
        f"about 1 time in {SURROGATES + 1}. A daily cycle of varying height can be enough, so let a backtest say "
        "whether a nonlinear model pays."
    )


def _on_space(found: Findings) -> str:
    cao, interval = found.cao, found.history.interval
    if not cao.deterministic:
        return "Cao's method cannot tell it from noise at this delay, so its dimension is a default."
    if not cao.found:
        return "Cao's method finds structure but no clear dimension, so its dimension is a default."
    apart = spoken(found.information.delay * interval)
    firmness = "" if found.information.found else " The delay is unclear, so take that as a rough guide."
    state = f"{cao.dimension} readings {apart} apart describe" if cao.dimension > 1 else "one reading describes"
    return f"By Cao's method, {state} its state.{firmness}"


def _on_holes(found: Findings) -> list[str]:
    filled = 1 - len(found.task.measured) / len(found.series)
    doubt = f"{filled:.0%} of the slots were filled in from the typical profile, so doubt the delays and dimensions."
    return [doubt] if filled > MAX_FILLED else []


def _on_inflections(found: Findings) -> str:
    if not found.events.known.any():
        return "Too much is missing to find inflection points."
    return f"The load has {found.inflections_per_day:.1f} inflection points a day, which is what alerts will look for."
