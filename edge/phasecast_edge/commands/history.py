"""`phasecast-edge import` and `export`."""

import sys
import time
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

import click

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.commands.clean_csv import Columns, csv_lines, read_csv
from phasecast_edge.commands.options import (
    await_daemon,
    config_option,
    open_config,
    pick_series,
    reading,
    series_option,
    writing,
)
from phasecast_edge.core.events import LOAD, Reading, Slot
from phasecast_edge.core.measured_weather import WEATHER_RANGES, WeatherJudge
from phasecast_edge.core.plausibility import largest_plausible
from phasecast_edge.core.scale import Scale
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.daemon.bundles import BundleLoader
from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import iso, spoken
from phasecast_edge.storage.old_formats import LAGGING
from phasecast_edge.storage.queries import History, Queries
from phasecast_edge.storage.series_state import stored_state

_AT_ONCE, _PAUSE = 5000, 0.05  # a running daemon waits for each transaction, and needs its turn between them
_FAR_SMALLER = 100


@click.command("import")
@click.argument("file", type=click.File("rb"))
@config_option
@series_option
def import_history(file: IO[bytes], path: Path, name: str | None) -> None:
    """Store the CSV that `phasecast clean` prints, to warm a series' buffer. FILE may be - for stdin.

    Slots that the gateway measured itself are kept.
    """
    config = open_config(path)
    series = pick_series(config, name)
    bundle = BundleLoader().load(replace(config, series=(series,)))[series.name]
    if isinstance(bundle, InputError):
        raise InputError(f"series {series.name!r}: {bundle}")
    try:
        columns = _plausible(read_csv(file, bundle.spec.interval), bundle.spec)
    except InputError as error:
        raise InputError(f"cannot import {getattr(file, 'name', 'stdin')}: {error}") from None
    columns = _recent(columns, max(config.retention, SeriesCore(series.name, bundle, series).memory))
    with writing(config) as store:
        conflict = store.conflict(series.name, bundle.spec)
        require(not conflict, f"series {series.name!r}: {conflict}")
        stored = _store(store, series.name, bundle.spec, columns)
    loads = columns[LOAD]
    click.echo(f"{series.name}: imported {stored} slots, from {iso(min(loads))} to {iso(max(loads))}")
    if stored < len(loads):
        _say(f"Left out {len(loads) - stored} slots that the gateway had measured itself.")
    if max(loads) > time.time() + bundle.spec.interval:
        _say("Warning: the file ends after this gateway's present. Readings up to its end will start no forecast.")

    def is_taken() -> bool:
        with reading(config) as store:
            return store is not None and series.name not in store.awaiting_import()

    await_daemon(config, is_taken)


@click.command()
@config_option
@series_option
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), help="A file to write in place of stdout.")
def export(path: Path, name: str | None, out: Path | None) -> None:
    """Print a series' stored history as `phasecast clean` would, for retraining."""
    config = open_config(path)
    series = pick_series(config, name)
    columns: Columns = {LOAD: {}}
    with reading(config) as store:  # all at once: a slow reader of the output must not hold the database
        if store and (history := store.history(series.name)):
            columns = {channel: store.values(history.id, channel) for channel in (LOAD, *WEATHER_RANGES)}
            _say(f"{series.name}: {len(columns[LOAD])} slots of {spoken(history.interval)}, unit {history.unit!r}")
            _warn_of_future(columns[LOAD], store, history)
        else:
            _say(f"{series.name}: nothing is stored yet")
    try:
        with out.open("w") if out else nullcontext(sys.stdout) as file:
            file.writelines(csv_lines(columns))
            file.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        if out is None:
            with suppress(OSError):
                sys.stdout.close()  # or Python would try the rest again as it exits
        raise InputError(f"cannot write {out or 'the output'}: {error.strerror}") from None


def _say(text: str) -> None:
    click.echo(text, err=True)


def _warn_of_future(loads: dict[int, float], store: Queries, history: History) -> None:
    if (state := stored_state(store, history)) and state["counters"].get("clock_set_back"):
        present = max(state["channels"][LOAD]["closed"], history.imported or 0, *state.get(LAGGING, ()))
        if ahead := sum(end > present for end in loads):
            _say(f"Warning: {ahead} slots lie after {iso(present)}, from before the source's clock was set back.")


def _plausible(columns: Columns, spec: Spec) -> Columns:
    """Without the values that the daemon would refuse. If that is many, the unit is wrong."""
    largest, weather, loads = largest_plausible(Scale(spec)), WeatherJudge(spec), columns[LOAD]
    accepted = {LOAD: {end: value for end, value in loads.items() if abs(value) <= largest}}
    trained = f"the bundle was {spec.trained_range}"
    typical = sorted(map(abs, loads.values()))[len(loads) // 2]
    require(
        len(accepted[LOAD]) >= 0.9 * len(loads),
        f"many loads are implausible (the median is {typical:g}, and {trained}): check the unit and `clean --scale`",
    )
    if spec.training and 0 < max(map(abs, loads.values())) < spec.training.magnitude / _FAR_SMALLER:
        _say(f"Warning: the median load is only {typical:g}, and {trained}. If the unit is wrong, import it again.")
    for name in columns.keys() - {LOAD}:
        accepted[name] = {
            end: value for end, value in sorted(columns[name].items()) if weather.admits(name, Reading(end, value))
        }
    for name, values in accepted.items():
        if refused := len(columns[name]) - len(values):
            _say(f"Left out {refused} implausible {name} values.")
    return accepted


def _recent(columns: Columns, retention: int) -> Columns:
    newest = max(columns[LOAD])
    accepted = {
        name: {end: value for end, value in values.items() if 0 <= newest - end < retention}
        for name, values in columns.items()
    }
    if old := len(columns[LOAD]) - len(accepted[LOAD]):
        _say(f"Left out {old} slots that are over {spoken(retention)} older than the newest; see `retention_days`.")
    return accepted


def _store(store: Queries, name: str, spec: Spec, columns: Columns) -> int:
    """Returns how many loads were stored. Each slot counts as measured throughout, so no late reading changes it."""
    with store.transaction():
        history = store.claim(name, spec)
    stored = dict.fromkeys(columns, 0)
    for channel, values in columns.items():
        slots = [Slot(end, value, 1, end - spec.interval, end) for end, value in sorted(values.items())]
        for first in range(0, len(slots), _AT_ONCE):
            time.sleep(_PAUSE if first else 0)
            with store.transaction():
                stored[channel] += store.import_slots(history, channel, slots[first : first + _AT_ONCE])
    with store.transaction():
        store.announce_import(history, max(columns[LOAD]))
    return stored[LOAD]
