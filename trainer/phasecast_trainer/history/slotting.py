"""The readings of all files, put on the grid. Each part of the load gets its own slots, and those are added."""

from collections.abc import Iterator, Sequence

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.counter import LEAST_COVER, longest_rise
from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import HOUR, iso, slot_end, spoken
from phasecast_trainer.history import slots
from phasecast_trainer.history.history import History
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.readings import Readings
from phasecast_trainer.history.slots import Grid
from phasecast_trainer.history.timing.spacing import reading_lengths, steadied, usual_step
from phasecast_trainer.history.totals import refuse_total, rises
from phasecast_trainer.history.tracks import Track, in_order, joined, merge, taking_turns
from phasecast_trainer.history.values.units import is_energy
from phasecast_trainer.history.wording import counted


def on_grid(files: Sequence[Readings], unit: str, options: ReadOptions, notes: list[str]) -> History:
    """From the first slot that has every part of the load to the last. `unit` is the files' own."""
    tracks = merge(files, notes)
    for track in tracks if options.counter is None else []:
        refuse_total(track, unit, options.energy, notes)
    groups = taking_turns(tracks, held=options.mode == "hold" and not options.counter)
    terms = [joined(group) for group in groups]
    steps = [_step(term, options.interval) for term in terms]
    interval = options.interval or max(steps)
    timings = [_timing(term, step, options, notes) for term, step in zip(terms, steps, strict=True)]
    first, last = min(ends.min() for ends, _ in timings), max(ends.max() for ends, _ in timings)
    grid = Grid.around(first - (interval / 2 if options.mode == "nearest" else 0), last, interval)
    loads = []
    for group, term, step, (ends, lengths) in zip(groups, terms, steps, timings, strict=True):
        if len(group) > 1:
            notes.append(
                f"{' and '.join(track.part.label for track in group)} take turns, so either will do for a slot."
            )
        if options.counter:
            loads.append(_counted(grid, group, term.times, ends, options, notes))
        elif options.mode == "hold":
            loads.append(_held(grid, term, options.max_hold))
        else:
            _note_fit(term, ends, step, interval, options, notes)
            loads.append(_averaged(grid, ends, _powers(term, lengths, unit, options), lengths, options))
    load = _added(loads, grid, notes) * options.scale
    weather = {kind: slots.means(grid, *points) for kind, *points in _weather(files, terms[0].times, timings[0][0])}
    measured = np.flatnonzero(~np.isnan(load))
    return History(grid.start, interval, load, weather=weather).part(int(measured[0]), int(measured[-1]) + 1)


def _step(track: Track, interval: int | None) -> int:
    step = track.step or interval
    if step is None:
        raise InputError("One reading does not show how long a slot is. Give --interval, or a longer history.")
    guessed = len(track.times) < 3 and track.lengths is None
    return interval if interval and guessed and step % interval == 0 else step


def _timing(track: Track, step: int, options: ReadOptions, notes: list[str]) -> tuple[Floats, Floats]:
    """When each reading ends, and the time that it covers. A held value is not of an interval, and stays as stamped."""
    if options.mode == "hold":
        return track.times, np.zeros(len(track.times))
    lengths = _lengths(track, step, options, notes) if track.lengths is None else track.lengths
    if track.lengths is not None and lengths.min() < lengths.max():
        notes.append(
            f"Readings cover {spoken(lengths.min())} in places and {spoken(lengths.max())} in others; "
            "give the longer as --interval for a history without regular gaps."
        )
    times = steadied(track.times, step, notes) if options.mode == "mean" else track.times
    return times + (lengths if options.stamps == "start" else 0), lengths


def _lengths(track: Track, step: int, options: ReadOptions, notes: list[str]) -> Floats:
    """By the spacing. A row with a blank or bad load still marks off an interval."""
    times, rows = track.times, track.rows
    row_step = min(step, usual_step(rows) or step) if len(rows) > len(times) else step
    if row_step < step and not (np.diff(times) < 1.5 * row_step).any():  # the rows between are another column's
        if options.energy or options.stamps == "start":
            notes.append(f"Rows are {spoken(row_step)} apart, but each load was taken to cover {spoken(step)}.")
        return reading_lengths(times, step, options.stamps, notes)
    return reading_lengths(rows, row_step, options.stamps, notes)[np.searchsorted(rows, times)]


def _powers(track: Track, lengths: Floats, unit: str, options: ReadOptions) -> Floats:
    require(
        options.energy or not is_energy(unit) or lengths.max() < 1.2 * lengths.min(),
        f"The values are {unit} per {spoken(lengths.min())} in places and per {spoken(lengths.max())} in others, "
        "so they cannot be compared as they stand. Give --energy to turn them into mean power.",
    )
    return track.values * (HOUR / lengths) if options.energy else track.values


def _averaged(grid: Grid, ends: Floats, powers: Floats, lengths: Floats, options: ReadOptions) -> Floats:
    if options.mode == "nearest":
        return slots.nearest(grid, ends, powers)
    return slots.means(grid, ends, powers, lengths if options.energy and np.ptp(lengths) else None)


def _held(grid: Grid, track: Track, max_hold: int) -> Floats:
    """A value stands until the next row, be that blank or bad, and at most for `max_hold`."""
    following = np.append(track.rows, np.inf)[np.searchsorted(track.rows, track.times, side="right")]
    held = slots.levels(grid, track.times, np.minimum(following, track.times + max_hold), track.values)
    on_end = track.times % grid.interval == 0  # as at the gateway, such a reading is better than none for its slot
    return np.where(np.isnan(held), slots.means(grid, track.times[on_end], track.values[on_end]), held)


def _counted(
    grid: Grid, group: list[Track], times: Floats, ends: Floats, options: ReadOptions, notes: list[str]
) -> Floats:
    """Each total rises by itself, so that neither a reset of one nor a net export is taken for anything else."""
    found = []
    for track in group:
        moved = ends[np.searchsorted(times, track.times)]
        later = moved > np.maximum.accumulate(np.r_[-np.inf, moved[:-1]])
        found.append(rises(moved[later], track.values[later], notes) * (1, 1, track.part.sign))
    starts, stops, powers = np.concatenate(found).T
    longest = longest_rise(grid.interval, options.max_hold if options.mode == "hold" else 0)
    short = stops - starts <= longest
    mend = "Give a longer --interval, or --mode hold with --max-hold for a meter that reports only on change."
    require(short.any(), f"No two readings of the total that are within {spoken(longest)} give a rise. {mend}")
    if not short.all():
        notes.append(
            f"The rise over {counted(int((~short).sum()), 'gap')} of more than {spoken(longest)} was left out, "
            f"first from {iso(starts[~short][0])}." + (f" {mend}" if short.mean() < 0.9 else "")
        )
    return slots.levels(grid, starts[short], stops[short], powers[short], LEAST_COVER)


def _added(loads: list[Floats], grid: Grid, notes: list[str]) -> Floats:
    load: Floats = np.sum(loads, axis=0)
    require(not np.isnan(load).all(), "No slot has a value for every part of the load. Check the parts and --interval.")
    if len(partial := np.flatnonzero(np.isnan(load) & ~np.isnan(loads).all(axis=0))):
        notes.append(
            f"Left out {counted(len(partial), 'slot')} in which a part of the load is missing, "
            f"first at {iso(grid.start + int(partial[0]) * grid.interval)}."
        )
    return load


def _weather(files: Sequence[Readings], times: Floats, ends: Floats) -> Iterator[tuple[str, Floats, Floats]]:
    """Each kind's times and values. Its stamps move as the load's did, from `times` to `ends`."""
    for kind in ("temperature", "humidity"):
        if having := [file for file in files if kind in file.weather]:
            moments = np.concatenate([file.times for file in having])
            values = np.concatenate([file.weather[kind] for file in having])
            kept = in_order(moments, values)
            kept = kept[np.diff(moments[kept], append=np.inf) > 0]
            yield kind, np.round(moments[kept] + np.interp(moments[kept], times, ends - times), 3), values[kept]


def _note_fit(track: Track, ends: Floats, step: int, interval: int, options: ReadOptions, notes: list[str]) -> None:
    if step > interval:
        notes.append(f"Readings are {spoken(step)} apart, so most slots of {spoken(interval)} stay empty.")
    elif options.mode == "nearest":
        return
    elif step < interval:
        notes.append(
            f"Readings are about {spoken(step)} apart; each slot of {spoken(interval)} is the mean of its own."
        )
    elif off_grid := int(np.count_nonzero(ends % interval)):
        notes.append(
            f"{counted(off_grid, 'stamp is', 'stamps are')} off the UTC grid of {spoken(interval)}; each reading "
            "counts toward the slot that ends next. --interval sets another grid."
        )
    gaps = np.diff(track.rows, append=slot_end(track.rows[-1], interval))
    pauses = np.minimum(gaps[gaps > 2.5 * step], options.max_hold)
    if not options.energy and len(gaps) > 4 and pauses.sum() > 0.25 * gaps[gaps <= 2.5 * step].sum():
        notes.append(
            "Warning: the rows are unevenly spaced, and a mean of them favours the busy moments. If there is a row "
            "only when the value changes, give --mode hold and --interval."
        )
