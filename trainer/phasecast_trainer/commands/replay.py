"""`phasecast replay`: what the daemon would publish for a history."""

import json
import math
import sys
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import click

from phasecast_edge.bundle.bundle import load_bundle
from phasecast_edge.core.settings import Settings
from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import iso, spoken
from phasecast_edge.local_time import find_zone
from phasecast_edge.topics import Topics, check_name
from phasecast_trainer.commands.history_options import history_argument, history_options, load_history
from phasecast_trainer.evaluation.replay import replay_history
from phasecast_trainer.history.options import ReadOptions


@click.command()
@click.argument("bundle", type=click.Path(path_type=Path))
@history_argument
@click.option("--from", "start", metavar="TIME", help="Print from this origin on, such as 2026-03-02T10:15:00Z.")
@click.option("--gateway", default="gateway", show_default=True, help="The gateway's name in topics.")
@click.option("--series", default="series", show_default=True, help="The series' name in topics and payloads.")
@click.option(
    "--sensitivity", type=float, default=Settings.sensitivity, show_default=True, help="Of inflection alerts, 0 to 1."
)
@history_options
def replay(
    bundle: Path,
    paths: tuple[Path, ...],
    start: str | None,
    gateway: str,
    series: str,
    sensitivity: float,
    read_options: ReadOptions,
) -> None:
    """Print what the daemon would publish for a history, as JSON Lines.

    The buffer starts empty and the whole file is read, whatever --from says.
    """
    topics, loaded = Topics(check_name(gateway, "--gateway")), load_bundle(bundle)
    spec, settings = loaded.spec, Settings(sensitivity=sensitivity)
    first = _parse_time(start, read_options.timezone) if start else -math.inf
    require(
        read_options.interval in (None, spec.interval),
        f"the bundle works at {spoken(spec.interval)}, so --interval cannot be anything else",
    )
    history = load_history(paths, replace(read_options, interval=spec.interval))
    if history.unit and spec.unit and history.unit.lower() != spec.unit.lower() and read_options.scale == 1:
        click.echo(f"Warning: the file is in {history.unit} and the bundle in {spec.unit}; see --scale.", err=True)
    require(first <= history.end, f"--from {start} is after the last reading, at {iso(history.end)}")
    for time, message in replay_history(loaded, history, check_name(series, "--series"), settings):
        if time >= first:
            topic = json.dumps(topics.of(series, message.kind))
            sys.stdout.write(f'{{"topic":{topic},"payload":{message.encode().decode()}}}\n')


def _parse_time(text: str, timezone: str | None) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"--from needs a time such as 2026-03-02T10:15:00Z, but got {text!r}") from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=find_zone(timezone or "UTC"))).timestamp()
