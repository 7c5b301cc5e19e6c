"""`phasecast replay`: what the daemon would publish for a history."""

import json
import sys
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from phasecast_edge.bundle.bundle import load_bundle
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.settings import Settings
from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import iso, slot_end, spoken
from phasecast_edge.local_time import find_zone
from phasecast_edge.topics import Topics, check_name
from phasecast_trainer.commands.history_options import history_argument, history_options
from phasecast_trainer.commands.known_ahead_options import load_weather_forecast, weather_forecast_option
from phasecast_trainer.evaluation.replay import replay_history
from phasecast_trainer.history.conversion import for_bundle
from phasecast_trainer.history.history import History
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.known_ahead.remarks import weather_remarks


@click.command()
@click.argument("bundle", type=click.Path(path_type=Path))
@history_argument
@click.option("--from", "start", metavar="TIME", help="Print from this origin on, such as 2026-03-02T10:15:00Z.")
@click.option("--gateway", default="gateway", show_default=True, help="The gateway's name in topics.")
@click.option("--series", help="The series' name in topics and payloads.  [default: the bundle folder's name]")
@click.option(
    "--sensitivity", type=float, default=Settings.sensitivity, show_default=True, help="Of inflection alerts, 0 to 1."
)
@click.option("--overload-above", type=float, metavar="LOAD", help="The limit for overload alerts.")
@click.option("--reverse-flow-below", type=float, metavar="LOAD", help="The limit for reverse flow alerts.")
@weather_forecast_option
@history_options
def replay(
    bundle: Path,
    paths: tuple[Path, ...],
    start: str | None,
    gateway: str,
    series: str | None,
    weather_forecast: Path | None,
    read_options: ReadOptions,
    **alerting: Any,
) -> None:
    """Print what the daemon would publish for a history, as JSON Lines.

    The buffer starts empty and the whole file is read, whatever --from says.
    """
    topics, loaded = Topics(check_name(gateway, "--gateway")), load_bundle(bundle)
    spec, settings = loaded.spec, Settings(**alerting)
    series = check_name(series or _as_name(bundle), "--series")
    first = iso(_parse_time(start, read_options.timezone)) if start else ""
    require(
        read_options.interval in (None, spec.interval),
        f"the bundle works at {spoken(spec.interval)}, so --interval cannot be anything else",
    )
    history = _read(paths, read_options, spec)
    require(
        first <= iso(slot_end(history.end, spec.interval)),
        f"--from {start} is after the last reading, at {iso(history.end)}",
    )
    weather = load_weather_forecast(weather_forecast, read_options)
    for remark in weather_remarks(weather, history, spec.horizon * spec.interval):
        click.echo(remark, err=True)
    for _, message in replay_history(loaded, history, series, settings, weather):
        if message.payload["origin"] >= first:
            topic = json.dumps(topics.of(series, message.kind))
            sys.stdout.write(f'{{"topic":{topic},"payload":{message.encode().decode()}}}\n')


def _read(paths: tuple[Path, ...], options: ReadOptions, spec: Spec) -> History:
    """At the file's own interval where that fits into the bundle's, so that the core judges each reading itself."""
    from phasecast_trainer.history.reader import read_history  # so that --help does not wait for it

    try:
        history = read_history(paths, options)
    except InputError:  # such as a single row, which has no interval; any other error comes again below
        history = None
    if history is None or spec.interval % history.interval:
        history = read_history(paths, replace(options, interval=spec.interval))
    history = for_bundle(history, spec)
    notes = list(history.notes)
    if history.unit and spec.unit and history.unit.lower() != spec.unit.lower() and options.scale == 1:
        notes.append(f"Warning: the file is in {history.unit} and the bundle in {spec.unit}; see --scale.")
    if options.timezone is None and spec.timezone != "UTC":
        notes.append(f"If the file's stamps are local and have no offset, give --timezone {spec.timezone}.")
    click.echo("\n".join(notes), err=True)
    return history


def _as_name(folder: Path) -> str:
    try:
        return check_name(folder.resolve().name, "the folder")
    except InputError:
        return "series"


def _parse_time(text: str, timezone: str | None) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"--from needs a time such as 2026-03-02T10:15:00Z, but got {text!r}") from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=find_zone(timezone or "UTC"))).timestamp()
