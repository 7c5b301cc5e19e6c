"""The readings of all files, merged and put on the grid."""

from collections.abc import Iterator, Sequence

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.errors import InputError
from phasecast_edge.grid import HOUR, iso, slot_end, spoken
from phasecast_trainer.history import limits
from phasecast_trainer.history.history import History
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.readings import Readings
from phasecast_trainer.history.timing.spacing import reading_lengths, steadied, strays, usual_step
from phasecast_trainer.history.wording import counted


def on_grid(parts: Sequence[Readings], options: ReadOptions, notes: list[str]) -> History:
    """The mean of each slot's readings, from the first measured slot to the last."""
    times, load = _merged([part.times for part in parts], [part.load for part in parts])
    kept = ~strays(times, notes)
    times, load = _without_duplicates(times[kept], load[kept], notes)
    step = _step(times, parts, options.interval)
    interval = options.interval or step
    lengths = _lengths(times, parts, step, options, notes)
    ends = steadied(times, step, notes) + (lengths if options.stamps == "start" else 0)
    slots = slot_end(ends, interval)
    start, count = int(slots.min()), int(np.ptp(slots)) // interval + 1
    if count > limits.MOST_SLOTS:
        raise InputError(
            f"From {iso(start)} to {iso(slots.max())} there are more than the limit of {limits.MOST_SLOTS:,} slots "
            f"of {spoken(interval)}. Give a longer --interval, or remove rows with wrong stamps."
        )
    _note_fit(ends, step, interval, notes)
    places = (slots - start) // interval
    power = load * (HOUR / lengths if options.energy else 1) * options.scale
    weather = {
        kind: _means((slot_end(moments, interval) - start) // interval, values, count)
        for kind, moments, values in _weather(parts, times, ends)
    }
    return History(start, interval, _means(places, power, count), weather=weather)


def _lengths(times: Floats, parts: Sequence[Readings], step: int, options: ReadOptions, notes: list[str]) -> Floats:
    """The time that each reading covers. A row with a blank or bad load still marks off an interval."""
    stamped = np.unique(np.concatenate([part.times for part in parts]))
    row_step = min(step, usual_step(stamped) or step) if len(stamped) > len(times) else step
    if row_step < step and not (np.diff(times) < 1.5 * row_step).any():  # the rows between are another column's
        if options.energy or options.stamps == "start":
            notes.append(f"Rows are {spoken(row_step)} apart, but each load was taken to cover {spoken(step)}.")
        return reading_lengths(times, step, options.stamps, notes)
    return reading_lengths(stamped, row_step, options.stamps, notes)[np.searchsorted(stamped, times)]


def _weather(parts: Sequence[Readings], times: Floats, ends: Floats) -> Iterator[tuple[str, Floats, Floats]]:
    """Each kind's times and values. Its stamps move as the load's did, from `times` to `ends`."""
    for kind in ("temperature", "humidity"):
        if having := [part for part in parts if kind in part.weather]:
            merged = _merged([part.times for part in having], [part.weather[kind] for part in having])
            moments, values = _last_of_each(*merged)
            yield kind, np.round(moments + np.interp(moments, times, ends - times), 3), values


def _step(times: Floats, parts: Sequence[Readings], interval: int | None) -> int:
    """The files' own interval. A few readings may well have gaps between them, so then other evidence counts."""
    few = len(times) < 12
    step = usual_step(np.unique(np.concatenate([part.times for part in parts])) if few else times) or interval
    if step is None:
        raise InputError("One reading does not show how long a slot is. Give --interval, or a longer history.")
    return interval if interval and len(times) < 3 and step % interval == 0 else step


def _merged(times: list[Floats], values: list[Floats]) -> tuple[Floats, Floats]:
    """Measured values by time, and in the order given where times are equal."""
    all_times, all_values = np.concatenate(times), np.concatenate(values)
    measured = np.flatnonzero(~np.isnan(all_values))
    order = measured[np.argsort(all_times[measured], kind="stable")]
    return all_times[order], all_values[order]


def _last_of_each(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    last = np.diff(times, append=np.inf) > 0
    return times[last], values[last]


def _without_duplicates(times: Floats, load: Floats, notes: list[str]) -> tuple[Floats, Floats]:
    """A later value corrects an earlier one, but many disagreements mean that these are several series."""
    repeats = np.diff(times) == 0
    agree = np.isclose(load[1:], load[:-1], rtol=1e-6, atol=0)
    conflicts = np.flatnonzero(repeats & ~agree)
    if same := int((repeats & agree).sum()):
        notes.append(f"Left out {counted(same, 'repeated reading')}.")
    if len(conflicts):
        at, stamps = conflicts[0], len(np.unique(times[conflicts]))
        found = f"{counted(stamps, 'stamp')}, first at {iso(times[at])} ({load[at]:g} and {load[at + 1]:g})"
        if len(conflicts) > 4 and stamps > 0.2 * (len(times) - repeats.sum()):
            raise InputError(
                f"Values disagree at {found}. If these are several series, choose one with --where or give its "
                "files alone; if the time of day is in another column, give --time-column DATE,TIME."
            )
        notes.append(
            f"Values disagree at {found}; the one given last was kept. If the clock went back then, give --timezone."
        )
    return _last_of_each(times, load)


def _note_fit(ends: Floats, step: int, interval: int, notes: list[str]) -> None:
    if step > interval:
        notes.append(f"Readings are {spoken(step)} apart, so most slots of {spoken(interval)} stay empty.")
    elif step < interval:
        notes.append(
            f"Readings are about {spoken(step)} apart; each slot of {spoken(interval)} is the mean of its own."
        )
    elif off_grid := int(np.count_nonzero(ends % interval)):
        notes.append(
            f"{counted(off_grid, 'stamp is', 'stamps are')} off the UTC grid of {spoken(interval)}; each reading "
            "counts toward the slot that ends next. --interval sets another grid."
        )


def _means(places: Floats, values: Floats, count: int) -> Floats:
    inside = (places >= 0) & (places < count)
    slots = places[inside].astype(int)
    readings = np.bincount(slots, minlength=count)
    means = np.full(count, np.nan)
    np.divide(np.bincount(slots, values[inside], count), readings, out=means, where=readings > 0)
    return means
